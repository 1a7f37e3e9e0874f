"""A four-zone forward curve from real NEWAVE prices, through the whole pipeline."""

import numpy as np
import pandas as pd
import pytest
import yaml

import lastro

ZONES = {
    "SUDESTE": ("SE", 40_000),
    "SUL": ("S", 12_000),
    "NORDESTE": ("NE", 11_000),
    "NORTE": ("N", 6_000),
}
FLOOR, CAP = 49.77, 583.88


def read_prices(file, first_year=2021):
    rows = pd.read_parquet(file)
    rows = rows[rows["cenario"].str.isdigit() & (rows["dataInicio"].dt.year >= first_year)]
    return pd.DataFrame(
        {
            "zone": rows["submercado"],
            "year": rows["dataInicio"].dt.year,
            "month": rows["dataInicio"].dt.month,
            "scenario": rows["cenario"].astype(int),
            "price": rows["valor"].clip(FLOOR, CAP),
            "hours": rows["dataInicio"].dt.days_in_month * 24,
        }
    )


def write_study(folder, file, prices, **settings):
    """Each zone has synthetic hydro and wind, which generate less as prices rise."""
    random, agents, loads, generation = np.random.default_rng(0), [], [], []
    for name, (zone, mw) in ZONES.items():
        own = prices[prices["zone"] == name]
        for plant, share, fall in (("hydro", 0.8, 0.12), ("wind", 0.25, 0.03)):
            agents.append((f"{plant}_{zone}", "generator", zone, 0.2, share * mw, None))
            level = 1.05 - fall * np.log(own["price"] / FLOOR) + random.normal(0, 0.03, len(own))
            keys = own[["year", "month", "scenario"]]
            generation.append(keys.assign(agent=f"{plant}_{zone}", mw=share * mw * level))
        agents.append((f"disco_{zone}", "distributor", zone, 0.2, None, None))
        for role, share in (("captive", 0.5), ("eligible", 0.15), ("free", 0.35)):
            agents.append((f"{role}_{zone}", role, zone, 0.2, None, f"disco_{zone}"))
            season = 1 + 0.05 * np.cos(np.arange(12) * np.pi / 6)
            loads += [(f"{role}_{zone}", m, share * mw * s) for m, s in enumerate(season, 1)]
    columns = ["agent", "role", "zone", "cvar_weight", "firm_energy_mw", "distributor"]
    pd.DataFrame(agents, columns=columns).to_csv(folder / "agents.csv", index=False)
    pd.DataFrame(loads, columns=["agent", "month", "mw"]).to_csv(folder / "load.csv", index=False)
    pd.concat(generation).to_parquet(folder / "generation.parquet", index=False)
    inputs = {"agents": "agents.csv", "load": "load.csv", "generation": "generation.parquet"}
    market = {"price_floor": FLOOR, "price_cap": CAP, "bootstrap_samples": 0}
    market |= {"contracting_obligation": True, "firm_energy_limit": True}
    study = {"name": "curve", "years": [2021], "horizon_years": 4, "market": market} | settings
    (folder / "study.yaml").write_text(
        yaml.dump(study | {"inputs": inputs | {"prices": str(file)}})
    )


@pytest.mark.slow
def test_2000_newave_series_give_a_certified_forward_curve(shared, tmp_path):
    file = shared / "data" / "newave-parquet" / "CMO_SBM_EST.parquet.gzip"
    prices = read_prices(file)
    write_study(tmp_path, file, prices)
    lastro.run(tmp_path, warehouse=tmp_path / "warehouse")
    connection = lastro.connect(tmp_path / "warehouse")

    proof = connection.sql(
        "SELECT scenarios, max_regret, imbalance FROM equilibrium_summary"
    ).fetchall()[0]
    assert proof == pytest.approx((2000, 0, 0), abs=1e-6)
    curve = connection.sql("FROM contract_prices").df().set_index("product")
    assert len(curve) == 16
    for (name, year), rows in prices.groupby(["zone", "year"]):
        product = curve.loc[f"{ZONES[name][0]}-{year}"]
        assert product.expected_spot == pytest.approx(
            np.average(rows["price"], weights=rows["hours"])
        )
        assert product.price_low <= product.price < CAP
    # Generators that fall short when prices are high ask a premium for the dry year ahead.
    assert curve.loc["SE-2021", "risk_premium"] > 0


@pytest.mark.slow
def test_2000_newave_series_price_december_2020(shared, tmp_path):
    file = shared / "data" / "newave-parquet" / "CMO_SBM_EST.parquet.gzip"
    prices = read_prices(file, 2020).query("year == 2020 and month == 12")
    write_study(tmp_path, file, prices, years=[2020], start_month=12, horizon_years=1)
    lastro.run(tmp_path, warehouse=tmp_path / "warehouse")
    connection = lastro.connect(tmp_path / "warehouse")

    proof = connection.sql("SELECT scenarios, max_regret, imbalance FROM equilibrium_summary")
    assert proof.fetchall()[0] == pytest.approx((2000, 0, 0), abs=1e-6)
    curve = connection.sql("FROM forward_curve").df().set_index("zone")
    means = dict(connection.sql("SELECT zone, mean FROM spot_price_summary").fetchall())
    for name, rows in prices.groupby("zone"):
        product = curve.loc[ZONES[name][0]]
        assert (str(product.first_period.date()), product.months) == ("2020-12-01", 1)
        assert product.expected_spot == pytest.approx(rows["price"].mean())
        assert means[product.name] == pytest.approx(rows["price"].mean())
        assert FLOOR <= product.price <= CAP
    page = lastro.report(tmp_path, warehouse=tmp_path / "warehouse").read_text(encoding="utf-8")
    assert "<h1>curve, December 2020</h1>" in page
