"""The reservoirs' inflow energy, and what each month's plants make of the record."""

import numpy as np
import pandas as pd

from warehouse.arrays import ratio
from warehouse.ingest.newave.deck.energy import USUAL_SHARE, Energy
from warehouse.ingest.newave.deck.river_flows import (
    read_past_energy,
    read_past_flows,
    read_record,
)

# A reservoir's own capacity stands in for its plants' if it cuts this share of what they spill.
_CUT_BY_CAPACITY = 0.75
_KINKS_TRIED = 40
# Fits tie if their squared errors are this near, as a share of the squared losses.
_TIE = 1e-9


class Inflows:
    """`record_mw` is gross energy by year, calendar month and reservoir."""

    def __init__(self, energy: Energy) -> None:
        self.energy, self.deck = energy, energy.cascade.deck
        self._names = [reservoir.name for reservoir in energy.cascade.reservoirs.values()]
        self.years, natural = read_record(energy.cascade)
        self.natural_m3s = natural
        # By calendar month and plant, once `recent_table` has found them.
        self.past_natural_m3s: np.ndarray | None = None
        self.mean_natural_m3s = natural.mean(axis=(0, 1))
        layouts = {id(reaches): reaches for reaches in energy.reaches}
        incremental = {key: reaches.incremental(natural) for key, reaches in layouts.items()}
        self._incremental = [incremental[id(reaches)] for reaches in energy.reaches]
        self._calendar = [month - 1 for _, month in self.deck.months.dates]
        self._own = energy.productivity(energy.level_m(USUAL_SHARE)) * ~energy.stores
        self._accumulated = self._controllable_productivity(USUAL_SHARE)
        # A study of under twelve months lends its last plants to the months that it lacks.
        self._first = [self._calendar.index(m) if m in self._calendar else -1 for m in range(12)]
        gross = [self._gross(t, self._incremental[t][:, m]) for m, t in enumerate(self._first)]
        self.record_mw = self._without_negatives(np.stack(gross, axis=1), "vazoes")

    def recorded_mw(self, natural_m3s: np.ndarray) -> np.ndarray:
        """What the record makes of these flows in each calendar month, on a new first axis."""
        reaches = self.energy.reaches
        return np.array([self._gross(t, reaches[t].incremental(natural_m3s)) for t in self._first])

    def record_table(self) -> pd.DataFrame:
        dates = [(year, month) for year in self.years for month in range(1, 13)]
        return self._table(dates, self.record_mw.reshape(len(dates), -1))

    def recent_table(self) -> pd.DataFrame:
        """The twelve months before the start, all valued with the first month's plants."""
        deck, cascade = self.deck, self.energy.cascade
        subject = "hydrological trend"
        # The first number is for the policy, and the second for the simulation.
        kind, *later = deck.general.values("tendencia_hidrologica")[:2][::-1]
        if kind not in (0, 1, 2):
            raise deck.general.line("tendencia_hidrologica").error("The trend should be 0, 1 or 2")
        if later and later[0] != kind:
            message = "The simulation's choice of trend is used for the policy too"
            deck.note("dger", subject, "approximated", message)
        if not kind:
            deck.note("dger", subject, "ignored", "It is switched off, so past inflows are unused")
        if kind == 2 and deck.name("vazpast").lower() == "eafpast.dat":
            message = "The trend is by gauge, so vazpast.dat is read in place of the file named"
            deck.note("vazpast", subject, "assumed", message)
            deck.use_usual_name("vazpast")
        if not kind or not (file := deck.wanted("vazpast", subject)):
            return pd.DataFrame()
        if kind == 1:
            mw = read_past_energy(cascade, file)
        else:
            natural = read_past_flows(cascade, file, self.energy.data.is_filled[0])
            self.past_natural_m3s = natural
            mw = self._gross(0, self.energy.reaches[0].incremental(natural))
        dates = [deck.months.date(index) for index in range(-12, 0)]
        return self._table(dates, self._without_negatives(mw, "vazpast")[[m - 1 for _, m in dates]])

    def scale(self) -> np.ndarray:
        """By month and reservoir, the mean inflow with that month's plants over the record's."""
        own = [
            self._gross(t, self._incremental[t][:, m]).clip(min=0).mean(axis=0)
            for t, m in enumerate(self._calendar)
        ]
        recorded = self.record_mw.mean(axis=0)[self._calendar]
        for _, position in np.argwhere((recorded == 0) & (np.array(own) > 0)):
            message = f"{self._names[position]} has no inflow in its first year, so never has any"
            self.deck.note("exph", "a reservoir that joins later", "unsupported", message)
        return ratio(np.array(own), recorded, 1)

    def controllable_share(self) -> np.ndarray:
        """By month and reservoir, the least-squares slope of controllable on gross inflow."""
        shares = []
        for t, flows in enumerate(self._incremental):
            gross = self._gross(t, flows)
            controllable = flows @ (self.energy.cascade.member * self._accumulated[t]).T
            shares.append(ratio((controllable * gross).sum((0, 1)), (gross**2).sum((0, 1)), 1))
        return np.clip(shares, 0, 1)

    def head_factor(self, share: float) -> np.ndarray:
        """By month and reservoir, controllable inflow at this head over that at the usual one."""
        flows = np.array([self._incremental[t][:, m].mean(0) for t, m in enumerate(self._calendar)])
        at_share = self.energy.by_reservoir(flows * self._controllable_productivity(share))
        return ratio(at_share, self.energy.by_reservoir(flows * self._accumulated), 1)

    def run_of_river_losses(
        self, controllable_share: np.ndarray, capacity_mw: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """By month and reservoir, where losses begin and their slope; NaN where there are none.

        `capacity_mw` is by month and plant.
        """
        limits, slopes = np.full((2, *controllable_share.shape), np.nan)
        by_reservoir = self.energy.by_reservoir
        for t, by_year in enumerate(self._incremental):
            flows = by_year.reshape(-1, by_year.shape[-1])
            lost = by_reservoir((flows * self._own[t] - capacity_mw[t]).clip(min=0))
            river = (1 - controllable_share[t]) * self._gross(t, flows)
            cut = (river - by_reservoir(capacity_mw[t])).clip(min=0)
            for r in np.flatnonzero(cut.sum(axis=0) < _CUT_BY_CAPACITY * lost.sum(axis=0)):
                limits[t, r], slopes[t, r] = fit_kink(river[:, r], lost[:, r])
        return limits, slopes

    def _controllable_productivity(self, share: float) -> np.ndarray:
        energy = self.energy
        accumulated = energy.accumulated(energy.productivity(energy.level_m(share)))
        return np.asarray(accumulated * energy.stores)

    def _gross(self, month: int, incremental_m3s: np.ndarray) -> np.ndarray:
        productivity = self._accumulated[month] + self._own[month]
        return np.asarray(incremental_m3s @ (self.energy.cascade.member * productivity).T)

    def _without_negatives(self, mw: np.ndarray, role: str) -> np.ndarray:
        for position, name in enumerate(self._names):
            own = mw[..., position]
            if count := (own < 0).sum():
                added = -own.clip(max=0).sum() / max(own.clip(min=0).sum(), 1e-9)
                message = f"{count} months are raised to zero, which adds {added:.3%} to its inflow"
                self.deck.note(role, f"negative inflows of {name}", "approximated", message)
        return mw.clip(min=0)

    def _table(self, dates: list[tuple[int, int]], mw: np.ndarray) -> pd.DataFrame:
        year, month = np.tile(np.array(dates).T, len(self._names))
        reservoir = np.repeat(self._names, len(dates))
        return pd.DataFrame(
            {"reservoir": reservoir, "year": year, "month": month, "mw": mw.T.ravel()}
        )


def fit_kink(inflow: np.ndarray, lost: np.ndarray) -> tuple[float, float]:
    """The limit and the slope, at most one, for which slope * max(0, inflow - limit) fits best.

    With one inflow above it, a whole range of limits fits equally well. Of those the highest is
    taken, which assumes the least loss where none was seen.
    """
    low, high = 0.0, max(float(inflow.max()), 0.0)
    # The second pass looks closely round the best limit of the first.
    for _ in range(2):
        limits, step = np.linspace(low, high, _KINKS_TRIED, retstep=True)
        excess = (inflow - limits[:, None]).clip(min=0)
        squares, products = (excess**2).sum(axis=1), excess @ lost
        slopes = (products / squares.clip(min=1e-12)).clip(0, 1)
        errors = slopes**2 * squares - 2 * slopes * products
        best = np.flatnonzero(errors <= errors.min() + _TIE * (lost @ lost))[-1]
        low, high = max(limits[best] - step, 0), limits[best] + step
    return float(limits[best]), float(slopes[best])
