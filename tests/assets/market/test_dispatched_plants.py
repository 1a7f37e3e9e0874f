"""The commercial rules on our own dispatch, against SQL over its published tables."""

import numpy as np
import pytest

from tests.assets.dispatch.small_systems import hydro_tables

AT_SPOT = """SELECT * EXCLUDE (kind) FROM dispatch_generation
    JOIN (SELECT zone, period, scenario, block, price FROM spot_block_prices)
    USING (zone, period, scenario, block)"""


@pytest.mark.slow
def test_the_pool_blocks_and_being_made_whole_follow_the_dispatch(run_steps):
    """The lake is the whole pool. The merchant has a member of it that the dispatch lacks."""
    study = hydro_tables() | {
        "agents": """agent,role,zone,cvar_weight,load_share utility,generator,A,0,
            merchant,generator,B,0, town,free,A,0,0.5""",
        "ownership": "plant,agent,share gas,merchant,0.5",
        "hydro_pool": ["plant,firm_energy_mw,agent", "hydro A,70,", "creek,7,merchant"],
    }
    run = run_steps(
        study,
        ["contract_equilibrium", "hydro_pool_settlement"],
        dispatch={"scenarios": 10, "max_iterations": 5},
        market={"by_block": True, "make_whole": True, "price_cap": 200, "bootstrap_samples": 0},
    )

    def expected(per_mwh, plant, source=AT_SPOT):
        query = f"SELECT sum(hours * mw * ({per_mwh})) / 10 FROM ({source}) WHERE plant = '{plant}'"
        return run.sql(query)[0][0]

    whole = 0.5 * expected("greatest(250 - price, 0)", "gas")
    in_b = AT_SPOT.replace(
        "FROM dispatch_generation", "FROM (SELECT * REPLACE ('B' AS zone) FROM dispatch_generation)"
    )
    ((bill,),) = run.sql(
        """SELECT 0.5 * sum(demand.hours * mw * price) / 10 FROM demand
        JOIN spot_block_prices spot USING (period, block) WHERE spot.zone = 'A'"""
    )
    values = {
        "utility": expected("price", "lake") + expected("greatest(price - 80, 0)", "coal"),
        "merchant": expected("price", "farm") + 0.1 * expected("price", "lake", in_b),
        "town": -bill - whole,
    }
    found = run["agent_values"].set_index("agent")["expected_value_without_contracts"]
    assert whole > 0
    assert found.to_dict() == pytest.approx(values)
    assert run["hydro_pool_allocations"].groupby("plant")[
        "allocated_mw"
    ].sum().tolist() == pytest.approx(
        run["dispatch_reservoirs"]["generation_mw"].sum() / 10 * np.array([0.1, 1])
    )
