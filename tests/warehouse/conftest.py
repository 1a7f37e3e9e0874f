"""One small warehouse for the views, the report and the exports, built without Dagster."""

import csv
import shutil
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import yaml

import lastro
from assets.graph import all_steps
from pipelines.run.execution import publish_step
from pipelines.run.inputs import open_study, publish_inputs
from pipelines.run.partition_run import PartitionRun
from pipelines.run.registry import register_study
from warehouse.store.layout import Warehouse, publishing_several

ODD_NAMES = {"portfolio": "</script><b>x", "commerce": "=1+1", "disco": "O'Neil; --"}


def publish(root, path, between=lambda: None):
    warehouse, study = Warehouse.at(root), open_study(path)
    warehouse.create()
    register_study(warehouse, study)
    run = PartitionRun(warehouse, study, 2030)
    publish_inputs(run)
    between()
    with publishing_several():
        for step in all_steps().values():
            publish_step(run, step)


def write_study(path, **changes):
    study = yaml.safe_load((path.parent / "study.yaml").read_text())
    for key, value in changes.items():
        study[key] = study.get(key, {}) | value if isinstance(value, dict) else value
    path.write_text(yaml.safe_dump(study))
    return path


def with_a_reservoir(folder):
    (folder / "reservoirs.csv").write_text(
        "reservoir,zone,max_storage_mw_month,initial_storage_mw_month,max_generation_mw\n"
        "lake,A,100,50,40\n"
    )
    record = [
        ("lake", year, month, 20 + year % 2) for year in (2001, 2002) for month in range(1, 13)
    ]
    inflows = pd.DataFrame(record, columns=["reservoir", "year", "month", "mw"])
    inflows.to_csv(folder / "inflows.csv", index=False)
    return write_study(
        folder / "study.yaml",
        inputs={"reservoirs": "reservoirs.csv", "inflows": "inflows.csv"},
        dispatch={"inflow_model": "resample", "scenarios": 10},
        expansion={"cost_scenarios": 10},
    )


def with_commercial_rules(folder):
    (folder / "more").mkdir()
    tables = {
        "hydro_pool": ["plant,firm_energy_mw", f"{ODD_NAMES['portfolio']},92697"],
        "products": ["product,start,kind,strike,max_mw", "flat,2030,,,", "call,2030,call,150,500"],
        "demand_response": [
            "agent,step,kind,mw,price",
            "households,roofs,rooftop,300,900",
            "industry,furnace,interruptible,200,300",
        ],
        "book": ["counterparty,side,start,mw,price", f"{ODD_NAMES['portfolio']},sold,2030,9,150"],
        "proposed_deals": ["side,start,mw", "sold,2030-Q1,5"],
        "quotes": ["product,bid,ask,max_mw", "flat,130,134,20"],
        "stress_tests": ["test,factor", f"{ODD_NAMES['portfolio']},1.2", "low,0.8"],
        "prudential_parameters": [
            "months_ahead,volatility,stress_low,stress_high",
            *(f"{ahead},3%,90,180" for ahead in range(7)),
        ],
    }
    for name, lines in tables.items():
        (folder / "more" / f"{name}.csv").write_text("\n".join(lines))
    return write_study(
        folder / "rules.yaml",
        name="rules",
        inputs={name: f"more/{name}.csv" for name in tables},
        market={"bootstrap_samples": 0},
        legacy={"treatments": ["charge_migrated"]},
        calibration={"grid_points": 3},
        prudential={"equity": 1e6},
    )


@pytest.fixture(scope="session")
def stored(copy_study, tmp_path_factory):
    """`odd` is table 5.1 with awkward names, first run with a lower cap. `weighted` has unequal
    scenarios. In the copy `stale`, `odd` has new inputs but only its first run's results."""
    top = tmp_path_factory.mktemp("analysis")
    root, folder = top / "it's data", copy_study("table-5-1", top)
    for file in folder.glob("*.csv"):
        pd.read_csv(file).replace(ODD_NAMES).to_csv(file, index=False, quoting=csv.QUOTE_NONNUMERIC)
    weights = np.random.default_rng(0).dirichlet(np.ones(20))
    chances = pd.DataFrame({"scenario": range(1, 21), "probability": weights})
    chances.to_csv(folder / "chances.csv", index=False)
    realised = pd.DataFrame({"zone": "SE", "year": 2030, "month": range(1, 13), "price": 100})
    realised.to_csv(folder / "realised.csv", index=False)

    quick = {"legacy": {"treatments": ["release"]}}
    inputs = {"realised_prices": "realised.csv"}
    market = {"bootstrap_samples": 0, "price_cap": 200}
    odd = write_study(folder / "odd.yaml", name="odd", inputs=inputs, market=market, **quick)
    publish(root, odd)
    sweep = {"name": "<i>s", "vary": {"agent.=1+1.cvar_weight": [0, 0.5]}}
    write_study(odd, name="odd", inputs=inputs, market={"bootstrap_samples": 20}, sweeps=[sweep])
    publish(root, odd, lambda: shutil.copytree(root, top / "stale"))

    inputs, market = {"scenario_probabilities": "chances.csv"}, {"bootstrap_samples": 0}
    weighted = folder / "weighted.yaml"
    publish(root, write_study(weighted, name="weighted", inputs=inputs, market=market, **quick))
    publish(root, with_commercial_rules(folder))
    publish(root, with_a_reservoir(copy_study("screening", top)))
    return SimpleNamespace(
        root=root, stale=top / "stale", odd=odd, weights=weights, names=list(ODD_NAMES.values())
    )


@pytest.fixture(scope="session")
def query(stored):
    with lastro.connect(stored.root) as connection:
        yield lambda sql, *parameters: connection.execute(sql, parameters).df()


@pytest.fixture
def open_in_chromium():
    """Opens a report, and requires every chart drawn at two widths, no errors and no requests."""
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs Chromium on the PATH")
    faults = []

    def open_page(path):
        tab = browser.new_context(offline=True).new_page()
        tab.on("console", lambda message: faults.append(message.text))
        tab.on("pageerror", faults.append)
        tab.on("request", lambda sent: sent.url == path.as_uri() or faults.append(sent.url))
        tab.goto(path.as_uri())
        tab.wait_for_selector("body[data-drawn]", timeout=120_000)
        drawn = tab.locator("figure:has(.trace path[d])")
        assert drawn.count() == tab.locator("figure").count() > 0
        tab.set_viewport_size({"width": 375, "height": 700})
        fits = "document.documentElement.scrollWidth <= innerWidth"
        assert any(tab.evaluate(fits) or tab.wait_for_timeout(200) for _ in range(150))
        return tab

    with sync_playwright() as playwright:
        flags = ["--disable-background-networking"]
        browser = playwright.chromium.launch(executable_path=chromium, args=flags)
        yield open_page
        browser.close()
    assert not faults
