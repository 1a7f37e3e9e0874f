"""The plants' losses, limits and penalties. Arrays are by month and plant of the deck."""

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval

from warehouse.ingest.newave.deck.energy import USUAL_SHARE, Energy
from warehouse.ingest.newave.deck.reservoirs import Reservoirs
from warehouse.rivers.plants import HM3_PER_M3S_MONTH

# NEWAVE prices evaporation that is not met at this many times the cost of a deficit.
_EVAPORATION_DEFICITS = 10


def plant_columns(reservoirs: Reservoirs) -> dict[str, np.ndarray]:
    """Those of the table `cascade`; NaN for an empty cell."""
    energy = reservoirs.energy
    data, general = energy.data, reservoirs.deck.general
    useful = energy.useful_hm3 * energy.stores
    head = energy.head_m(energy.mean_level_m(USUAL_SHARE))
    power_mw = data.set_mw.sum(axis=-1) * (data.fixed["specific_productivity"] > 0)
    by_power = power_mw / (data.fixed["specific_productivity"] * head).clip(min=1e-9)
    # NEWAVE drops a minimum flow's decimals.
    min_outflow = np.floor(data.by_month("VAZMINT", data.fixed["min_flow_m3s"])) * data.is_filled
    # 1 is both limits, 2 the maximum alone and 3 the minimum alone.
    turbining = general.switch("rest_turbinamento", 3)
    max_turbined = energy.availability * np.minimum(energy.turbine_flow_m3s(head), by_power)
    soft_max = data.by_month("TURBMAXT", np.inf) if turbining in (1, 2) else np.inf
    ceiling = data.by_month("VMAXT", 1.0) * useful
    evaporation_hm3, evaporation_share = _evaporation(energy)
    return {
        "useful_volume_hm3": useful,
        "initial_volume_hm3": np.tile(useful[0] * _initial_shares(reservoirs), (len(useful), 1)),
        "max_turbined_m3s": max_turbined,
        "max_generation_mw": energy.availability * power_mw,
        "min_outflow_m3s": min_outflow * (not general.switch("desconsidera_vazmin")),
        "floor_hm3": data.by_month("VMINT", 0.0) * useful,
        "ceiling_hm3": np.where(ceiling < useful, ceiling, np.nan),
        "soft_min_turbined_m3s": data.by_month("TURBMINT", 0.0) * (turbining in (1, 3)),
        "soft_max_turbined_m3s": np.where(soft_max < max_turbined, soft_max, np.nan),
        "withdrawal_m3s": reservoirs.withdrawals_m3s + data.filling_hm3 / HM3_PER_M3S_MONTH,
        "evaporation_hm3": evaporation_hm3,
        "evaporation_share": evaporation_share,
    }


def penalty_columns(reservoirs: Reservoirs, deficit_cost: float) -> dict[str, float]:
    """NEWAVE prices water with one productivity for the whole system."""
    energy, deck = reservoirs.energy, reservoirs.deck
    usual = energy.productivity(energy.mean_level_m(1.0))[0, energy.data.is_filled[0]].mean()
    largest = energy.accumulated(energy.productivity(energy.level_m(1.0)))[0].max()

    def per_mwh(*keywords: str) -> float:
        given = np.concatenate([reservoirs.penalties[keyword] for keyword in keywords])
        given = given[given > 0]
        if len(set(given)) > 1:
            message = "They differ. Plant by plant, the highest applies to all"
            deck.note("penalid", f"{' and '.join(keywords)} penalties", "approximated", message)
        return float(max(given, default=np.nan))

    penalties = {
        "min_outflow_penalty": per_mwh("VAZMIN") * usual,
        "turbined_penalty": per_mwh("TURBMN", "TURBMX") * usual,
        "withdrawal_penalty": per_mwh("DESVIO") * largest,
        "evaporation_penalty": _EVAPORATION_DEFICITS * deficit_cost * largest,
        "min_generation_penalty": per_mwh("GHMIN"),
        "electrical_penalty": per_mwh("ELETRI"),
    }
    return {name: cost if cost > 0 else np.nan for name, cost in penalties.items()}


def _initial_shares(reservoirs: Reservoirs) -> np.ndarray:
    stated = reservoirs.stated_shares()
    if stated is None:
        return np.array([plant.initial_share for plant in reservoirs.cascade.plants])
    return np.asarray(stated @ reservoirs.cascade.member)


def _evaporation(energy: Energy) -> tuple[np.ndarray, np.ndarray]:
    """The tangent at half the useful volume: hm³ when empty, and the share of the volume."""
    fixed = energy.data.fixed
    half = energy.useful_hm3 * energy.stores / 2
    hm3 = np.where(energy.stores, fixed["min_hm3"] + half, fixed["reference_hm3"])
    levels, areas = fixed["level_by_volume"].T, fixed["area_by_level"].T
    level = polyval(hm3, levels, tensor=False)
    km2 = polyval(level, areas, tensor=False).clip(min=0)
    slope = polyval(level, polyder(areas), tensor=False) * polyval(hm3, polyder(levels), False)
    calendar = [month - 1 for _, month in energy.cascade.deck.months.dates]
    metres = fixed["evaporation_mm"].T[calendar] / 1000 * energy.data.is_filled
    return metres * (km2 - slope * half), metres * slope * energy.stores
