"""The mean output less the load of a book's owner, as rows of `zone`, `period` and `mwh`."""

from dataclasses import replace

import numpy as np
import pandas as pd

from assets.common.long_tables import long_frame
from assets.curve.prices import CONVENTIONAL
from assets.market.holdings import Holdings
from assets.portfolio.owner import Owner
from solvers.arrays import Floats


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
