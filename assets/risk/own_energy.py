"""The mean output less the load of a book's owner, as rows of `zone`, `period` and `mwh`."""

from dataclasses import replace

import numpy as np
import pandas as pd

from assets.common.long_tables import long_frame
from assets.common.step import StepContext
from assets.curve.prices import CONVENTIONAL, Curve
from assets.market.holdings import Holdings
from assets.portfolio.owner import Owner, agent_of
from solvers.arrays import Floats
from solvers.errors import ModelInputError
from warehouse.contracts.quote_frames import default_zone


def simulated_energy(owner: Owner) -> pd.DataFrame:
    """Over the horizon, in the zones where it is settled."""
    roster, simulation = owner.valuer.roster, owner.valuer.simulation
    energy_alone = roster.settings.model_copy(update={"make_whole": False, "pool_tariff": 0.0})

    def output_mwh(is_paid: Floats) -> Floats:
        """What its plants and its share of the pool earn at a price of 1 in one zone alone."""
        prices = np.broadcast_to(is_paid[:, None, None, None], simulation.grid.prices.shape)
        grid = replace(simulation.grid, prices=prices)
        unit = replace(simulation, spot_prices=prices[:, :, 0], read_grid=lambda _: grid)
        revenue = Holdings(roster.tables, unit, energy_alone).flows(owner.name).revenue
        return revenue @ simulation.probabilities

    mwh = np.array([output_mwh(each) for each in np.eye(len(simulation.zones))])
    if owner.load_mw.any():
        mwh[roster.zone_of(owner.name)] -= owner.load_mw * simulation.hours
    axes = {"zone": list(simulation.zones), "period": pd.DatetimeIndex(simulation.periods)}
    return long_frame(axes, mwh=mwh.round(6)).query("mwh != 0").assign(energy_type=CONVENTIONAL)


def stated_energy(context: StepContext, curve: Curve) -> pd.DataFrame:
    """Without scenarios, from the inputs `generation` and `load` as they are."""
    name, legacy = agent_of(context), context.table("legacy_contracts")
    agents, plants = (context.table(t, where={"agent": name}) for t in ("agents", "generation"))
    is_simulated = (
        legacy[["seller", "buyer"]].eq(name).any(axis=None)
        or any(len(context.table(t, where={"agent": name})) for t in ("hydro_pool", "ownership"))
        or agents["role"].isin(("distributor", "eligible")).any()
    )
    if is_simulated:
        raise ModelInputError(
            f"`prudential` needs scenarios to settle the plants, regulated load or legacy "
            f"contracts of '{name}'. Add `prices`, or set portfolio.agent to house to measure the "
            "book alone."
        )
    weights = context.table("scenario_probabilities").set_index("scenario")["probability"]
    scenarios = plants["scenario"]
    share = scenarios.map(weights) if len(weights) else 1 / max(scenarios.nunique(), 1)
    load = context.table("load", where={"agent": name})
    rows = pd.concat([plants.assign(mw=plants["mw"] * share), load.assign(mw=-load["mw"])])
    stated = context.study.market.settlement_zone or next(iter(agents["zone"].dropna()), None)
    if (zone := default_zone(curve.zones, stated)) is None and len(rows):
        raise ModelInputError(
            f"'{name}' has no zone, and there are several. Give it one in `agents`, or set "
            "market.settlement_zone."
        )
    return pd.DataFrame(
        {
            "zone": zone,
            "energy_type": CONVENTIONAL,
            "period": rows["period"],
            "mwh": rows["mw"] * 24 * rows["period"].dt.days_in_month,
        }
    ).query("mwh != 0")
