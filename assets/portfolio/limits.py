"""What bounds the agent's trades, beyond the depth of each quote."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from assets.portfolio.contracts import Contracts
from assets.portfolio.owner import Owner
from solvers.arrays import Floats
from solvers.equilibrium.parts import BUYERS, Role
from solvers.payoffs import Kind, Payoff
from solvers.portfolio.problem import SIGNS
from warehouse.tables.contract_terms import listed


@dataclass(frozen=True, eq=False)
class _Room:
    """In each of the `labels`, new contracts may use up to `mw`. `used_by` gives theirs (N, n)."""

    labels: list[str]
    mw: Floats
    used_by: Callable[[Contracts], Floats]


class Limits:
    """`rows` (n, 2, K) times the trades is at most `mw`. `labels` say what a breach would be."""

    def __init__(self, owner: Owner, offers: Contracts, deals: Contracts) -> None:
        self._owner, self._offers, self._roster = owner, offers, offers.valuer.roster
        self._yearly = [*self._regulations(), *self._sources([offers, deals])]
        self._monthly = list(self._discounts())
        self._rooms = self._yearly + self._monthly
        self.labels = [label for room in self._rooms for label in room.labels]
        rows = [SIGNS * room.used_by(offers).T[:, None] for room in self._rooms]
        most = [room.mw for room in self._rooms]
        deliveries = self._roster.horizon.yearly_mean @ offers.energy_mw.T
        for side, column in enumerate(("max_buy_mw", "max_sell_mw")):
            mw = self._roster.yearly(owner.name, column, self._default_limit_mw(side))
            rows.append((np.eye(2)[side, :, None] * deliveries[:, None])[np.isfinite(mw)])
            most.append(mw[np.isfinite(mw)])
            self.labels += [column] * len(most[-1])
        self.rows, self.mw = np.concatenate(rows), np.concatenate(most)

    def change_by(self, deal: Contracts, discounted_mw: Floats) -> Floats:
        """(n,): what signing it adds to `mw`. It earns a discount on `discounted_mw` (T,) more."""
        rooms = (room.used_by(deal).sum(axis=0) for room in self._yearly)
        used = np.concatenate([[], *rooms, discounted_mw if self._monthly else []])
        return np.pad(-used, (0, len(self.mw) - len(used)))

    def _default_limit_mw(self, side: int) -> float:
        """A quote is open to anybody. The equilibrium's prices hold only under its own rules."""
        usual = self._owner.role in (BUYERS, (Role.GENERATOR,))[side]
        return 0.0 if self._owner.in_equilibrium and self._owner.role and not usual else np.inf

    def _net_sales(self, breach: str, most_mw: Floats, counts: Callable[[Payoff], bool]) -> _Room:
        horizon = self._roster.horizon

        def sales(contracts: Contracts) -> Floats:
            counted = contracts.of_terms([counts(each.payoff) for each in contracts.terms])
            return -counted[:, None] * contracts.energy_mw @ horizon.yearly_mean.T

        sold = sum(sales(each).sum(axis=0) for each in self._owner.held)
        return _Room([f"{breach} in {year}" for year in horizon.years], most_mw - sold, sales)

    def _regulations(self) -> Iterator[_Room]:
        owner, settings = self._owner, self._roster.settings
        if settings.contracting_obligation and owner.role in BUYERS:
            load = self._roster.horizon.yearly_mean @ owner.load_mw
            yield self._net_sales("short of its contracting obligation", -load, lambda _: True)
        elif settings.firm_energy_limit:
            yield self._net_sales(
                "sold beyond its firm energy", owner.firm_energy_mw, lambda _: True
            )

    def _sources(self, new: Sequence[Contracts]) -> Iterator[_Room]:
        """It can sell a plant's output, or incentivised energy, only if it has it or bought it."""
        owner, mean = self._owner, self._roster.horizon.yearly_mean
        payoffs = [terms.payoff for contracts in new for terms in contracts.terms]
        for name, plant in {p.plant.name: p.plant for p in payoffs if p.plant}.items():
            own_mw = mean @ plant.firm_mw * plant.owners.get(owner.name, 0.0)
            breach = f"sold beyond what it has of '{name}'"
            yield self._net_sales(breach, own_mw, partial(_follows, name))
        # At market prices it is bought and sold like any other energy.
        if owner.counts_discounts and any(map(_is_incentivised, payoffs)):
            named = {name for cell in self._offers.rows["sellers"] for name in listed(cell)}
            # Where no product lists its sellers, a generator's own word is taken for it.
            own_mw = owner.firm_energy_mw * (owner.name in named or not named)
            yield self._net_sales("sold beyond its incentivised energy", own_mw, _is_incentivised)

    def _discounts(self) -> Iterator[_Room]:
        owner, periods = self._owner, self._roster.simulation.periods
        if owner.gains_discount(self._offers).any():
            yield _Room(
                [f"over its load in incentivised energy in {month:%Y-%m}" for month in periods],
                owner.load_mw - owner.discounted_load[0],
                lambda contracts: (contracts.discounts > 0)[:, None] * contracts.energy_mw,
            )


def _follows(plant: str, payoff: Payoff) -> bool:
    return payoff.plant is not None and payoff.plant.name == plant


def _is_incentivised(payoff: Payoff) -> bool:
    return payoff.kind == Kind.INCENTIVISED
