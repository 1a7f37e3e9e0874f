"""The market's steps through the pipeline, on studies that use every input."""

import numpy as np
import pandas as pd
import pytest
import yaml

import lastro

pytestmark = pytest.mark.slow

AGENTS = """\
agent,role,zone,cvar_weight,tail_probability,firm_energy_mw,variable_cost,distributor,year
hydro,generator,N,0.3,,90,,,
hydro,generator,N,0.3,,110,,,2031
gas,generator,S,0.1,0.5,120,40,,
north,distributor,N,0.2,,,,,
south,distributor,S,0.2,,,,,
homes_n,captive,,,,,,north,
shops_n,eligible,N,0.2,,,,north,
homes_s,captive,S,,,,,south,
shops_s,eligible,S,0.4,,,,south,
mill,free,S,0.2,,,,south,
"""
PRODUCTS = """\
product,zone,start,end
n30,N,2030,
n31,N,2031,
s30,S,2030,
s31,S,2031-Q1,2031-Q4
both,S,2030,2031
dry,N,2030-05,2030-10
"""
LEGACY = """\
seller,buyer,mw,price,year
hydro,north,30,260,
gas,south,25,150,
gas,south,20,330,2030
"""


def write_study(folder, agents, market, **tables):
    """Two zones, two years, two load blocks and 30 scenarios."""
    random = np.random.default_rng(1)
    keys = [(2030, 2031), range(1, 13), range(1, 31)]
    grid = pd.MultiIndex.from_product(keys, names=["year", "month", "scenario"]).to_frame(
        index=False
    )
    drought = np.tile(random.normal(size=30), 24) + random.normal(0, 0.5, len(grid))
    hours = pd.to_datetime(grid[["year", "month"]].assign(day=1)).dt.days_in_month * 24
    prices = [
        grid.assign(
            zone=zone, block=block, hours=share * hours, price=level * peak * np.exp(drought / 2)
        )
        for zone, level in (("N", 90), ("S", 110))
        for block, share, peak in (("peak", 0.25, 2), ("rest", 0.75, 0.8))
    ]
    output = [grid.assign(agent="hydro", mw=100 - 8 * drought), grid.assign(agent="gas", mw=100)]
    consumers = [
        row.split(",")[0]
        for row in agents.splitlines()[1:]
        if "generator" not in row and "distributor" not in row
    ]
    loads = [
        (name, month, 35 + (month * (i + 1)) % 5)
        for i, name in enumerate(consumers)
        for month in range(1, 13)
    ]
    frames = {
        "prices": pd.concat(prices),
        "generation": pd.concat(output),
        "load": pd.DataFrame(loads, columns=["agent", "month", "mw"]),
        "scenario_probabilities": pd.DataFrame(
            {"scenario": range(1, 31), "probability": np.arange(30) / 435}
        ),
    }
    texts = {name: frame.to_csv(index=False) for name, frame in frames.items()} | tables
    for name, text in (texts | {"agents": agents}).items():
        (folder / f"{name}.csv").write_text(text)
    study = {
        "name": "full",
        "years": [2030],
        "horizon_years": 2,
        "inputs": {name: f"{name}.csv" for name in (*texts, "agents")},
        "market": {"price_cap": 300, "tail_probability": 0.3, "bootstrap_samples": 20} | market,
        "sweeps": [{"name": "cap", "vary": {"market.price_cap": [300, None]}}],
    }
    (folder / "study.yaml").write_text(yaml.dump(study))
    lastro.run(folder, warehouse=folder / "warehouse")
    connection = lastro.connect(folder / "warehouse")
    return frames, lambda query: connection.sql(query).df()


def test_a_study_with_every_feature(tmp_path):
    market = {"contracting_obligation": True, "firm_energy_limit": True, "discount_rate": 0.08}
    shapes = "product,month,mw\ndry,5,0.5\ndry,7,1\n"
    frames, sql = write_study(
        tmp_path, AGENTS, market, products=PRODUCTS, product_shapes=shapes, legacy_contracts=LEGACY
    )

    # Blocks are capped one by one, then weighted by hours, shape, discount and probability.
    dry = frames["prices"].query("zone == 'N' and year == 2030 and month in (5, 7)")
    weights = dry["hours"] * np.where(dry["month"] == 5, 0.5, 1) * (dry["scenario"] - 1)
    weights *= 1.08 ** (-(dry["month"] - 1) / 12)
    prices = sql("FROM contract_prices ORDER BY product").set_index("product")
    assert prices.loc["dry", "expected_spot"] == pytest.approx(
        np.average(dry["price"].clip(upper=300), weights=weights)
    )
    assert (prices["bootstrap_low"] < prices["bootstrap_high"]).all()

    limits = sql(
        "SELECT limit_mw FROM constraint_duals WHERE agent = 'hydro' ORDER BY delivery_year"
    )
    assert limits["limit_mw"].tolist() == [90, 110]
    slack = sql("SELECT max(dual * abs(limit_mw - contracted_mw)) AS worst FROM constraint_duals")
    assert slack["worst"].item() < 1e-6

    swept = sql("FROM sweep_results WHERE measure = 'price' ORDER BY point, product")
    capped, uncapped = swept["result"].to_numpy().reshape(2, -1)
    assert capped == pytest.approx(prices["price"].to_numpy())
    assert (uncapped > capped).all()

    assert sql("FROM legacy_outcomes")["converged"].tolist() == [True] * 7
    assert len(sql("FROM legacy_tariffs")) == 7 * 2 * 2
    assert set(sql("FROM legacy_gap_curve")["distributor"]) == {"north", "south"}


def test_a_market_without_a_distributor_has_no_tariffs_or_migration(tmp_path):
    agents = (
        "agent,role,zone,cvar_weight\nhydro,generator,N,0.3\ngas,generator,S,0\nmill,free,S,0.2\n"
    )
    _, sql = write_study(tmp_path, agents, {})
    assert len(sql("FROM contract_prices")) == 4
    assert sql("FROM marginal_tariffs").empty
    assert sql("FROM consumer_migration").empty
    assert sql("FROM equilibrium_summary")["migration_mw"].item() == 0
