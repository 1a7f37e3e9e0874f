"""The opening calendar, on a market whose tariff stays 200 whoever leaves.

60 MW are captive and 40 eligible, on 100 MW of legacy contracts at 200, under `release`.
"""

import numpy as np
import pytest

import lastro
from assets.market.build import build_market
from data_checks.inputs.rules import opening
from solvers.equilibrium.solve import solve_equilibrium
from tests.warehouse.report.test_report import figures_of, text_of
from warehouse.ingest.ingestion import ingest
from warehouse.study.study_file import load_study

YEARS, MONTHS, SPOT = (2029, 2030, 2031), range(1, 13), (150, 230, 120)
SECTIONS = {
    "years": [2029],
    "horizon_years": 3,
    "legacy": {"treatments": ["release"]},
    "market": {"bootstrap_samples": 0},
}
COLUMNS = "eligible_from,return_notice_years,max_migration_share,switching_cost"


def tables(calendar, spot=SPOT, role="eligible"):
    return {
        "prices": ["zone,year,month,scenario,price"]
        + [f"SE,{y},{m},1,{price}" for y, price in zip(YEARS, spot, strict=True) for m in MONTHS],
        "generation": ["agent,year,month,scenario,mw"]
        + [f"dam,{y},{m},1,200" for y in YEARS for m in MONTHS],
        "load": ["agent,month,mw"]
        + [f"{agent},{m},{mw}" for agent, mw in (("homes", 60), ("mill", 40)) for m in MONTHS],
        "agents": [
            f"agent,role,cvar_weight,firm_energy_mw,{COLUMNS}",
            "dam,generator,0,200,,,,",
            "utility,distributor,0,,,,,",
            "homes,captive,,,,,,",
            f"mill,{role},0,,{calendar}",
        ],
        "legacy_contracts": ["seller,buyer,mw,price", "dam,utility,100,200"],
    }


@pytest.mark.parametrize(
    ("calendar", "spot", "migration_mw", "gain", "switching", "reasons"),
    [
        (",,,", SPOT, [40, 0, 40], 45_552_000, 0, "everyone_left price everyone_left"),
        ("2030,,,", SPOT, [0, 0, 40], 28_032_000, 0, "calendar price everyone_left"),
        (",2,,", SPOT, [40, 40, 40], 35_040_000, 0, "everyone_left calendar everyone_left"),
        (",2,,", (150, 260, 120), [0, 0, 40], 28_032_000, 0, "calendar price everyone_left"),
        (",,0.25,", SPOT, [10, 20, 30], 20_148_000, 0, "calendar calendar calendar"),
        (",,,10", SPOT, [40, 0, 40], 35_040_000, 10_512_000, "everyone_left price everyone_left"),
        (",,,20", SPOT, [40, 40, 40], 28_032_000, 7_008_000, "everyone_left " * 3),
    ],
)
def test_the_reference_cases(in_memory, calendar, spot, migration_mw, gain, switching, reasons):
    study = in_memory(tables(calendar, spot), **SECTIONS)
    years, mill = study["legacy_years"], study["legacy_costs"].set_index("agent").loc["mill"]
    assert years["delivery_year"].tolist() == list(YEARS)
    assert years["migration_mw"].tolist() == pytest.approx(migration_mw, abs=1e-6)
    assert years["regulated_bill"].tolist() == pytest.approx([200] * 3)
    assert years["free_bill"].tolist() == pytest.approx(spot)
    assert years["stop_reason"].tolist() == reasons.split()
    assert (-mill["cost_change"], mill["switching_cost"]) == pytest.approx((gain, switching))
    assert (study["legacy_outcomes"]["stop_reason"] == "calendar").all() == ("calendar" in reasons)
    rises = np.diff([0, *migration_mw])
    assert years["left_mw"].tolist() == pytest.approx(rises.clip(min=0), abs=1e-6)
    assert years["returned_mw"].tolist() == pytest.approx((-rises).clip(min=0), abs=1e-6)
    assert years["free_share"].tolist() == pytest.approx(np.divide(migration_mw, 100), abs=1e-8)
    assert years["eligible_mw"].tolist() == [0 if calendar == "2030,,," else 40, 40, 40]


@pytest.mark.parametrize(
    ("calendar", "migration_mw"),
    [
        (",,,", [-40, -40, 0]),
        (",1,,", [0, -40, 0]),
        (",2,,", [0, 0, 0]),
        # It may leave again by 10 MW a year, and to stay in 2031 would cost more than it saved.
        (",,0.25,", [-20, -10, 0]),
    ],
)
def test_load_that_is_free_today_left_in_the_first_year(in_memory, calendar, migration_mw):
    given = tables(calendar, (230, 220, 140), "free")
    given["legacy_contracts"] = ["seller,buyer,mw,price", "dam,utility,20,200"]
    given["load"] = [row.replace(",60", ",20") for row in given["load"]]
    years = in_memory(given, **SECTIONS)["legacy_years"]
    assert years["migration_mw"].tolist() == pytest.approx(migration_mw, abs=1e-6)


def test_a_gap_curve_has_only_the_shares_that_the_later_years_allow(in_memory):
    study = in_memory(tables(",,0.25,", (150, 150, 150)), **SECTIONS)
    assert study["legacy_gap_curve"].empty  # 20 MW in 2030 need all of 2029's 10.
    study = in_memory(tables(",,0.25,5", (150, 400, 400)), **SECTIONS)
    curve, rests = study["legacy_gap_curve"], study["legacy_rest_points"]
    assert (curve["migration_mw"].min(), curve["migration_mw"].max()) == pytest.approx((0, 10))
    assert curve["gap"].tolist() == pytest.approx([200 - 150 - 2 * 5] * len(curve))
    assert rests["kind"].tolist() == ["calendar"]


@pytest.mark.parametrize("method", ["cutting_planes", "textbook"])
@pytest.mark.parametrize(
    ("calendar", "migration_mw", "paid"),
    [
        (",,,", [40, 40, 40], 0),
        ("2030,,,", [0, 40, 40], 0),
        (",,0.25,", [10, 20, 30], 0),
        (",,,1", [40, 40, 40], 40 * 8760),
        (",,,1000", [0, 0, 0], 0),
    ],
)
def test_the_equilibrium_keeps_the_calendar(
    write_study, market_inputs, method, calendar, migration_mw, paid
):
    """Only the mill is risk-neutral, and nobody may contract, so all that may leave does."""
    given = tables(calendar)
    given["prices"] += [f"SE,{y},{m},2,400" for y in YEARS for m in MONTHS]
    given["generation"] += [f"dam,{y},{m},2,200" for y in YEARS for m in MONTHS]
    given["agents"] = [
        f"{row},{most}".replace("distributor,0", "distributor,1")
        for row, most in zip(given["agents"], ["max_sell_mw", 0, "", "", ""], strict=True)
    ]
    del given["legacy_contracts"]
    market = build_market(*market_inputs(write_study(given, **SECTIONS)).arguments)
    found = solve_equilibrium(market, method)
    assert found.certificate.holds
    moved_mw = found.allocation.moved_mw.sum(axis=0)
    assert moved_mw == pytest.approx(np.repeat(migration_mw, 12), abs=1e-6)
    mean = np.add(SPOT, 400) / 2
    hourly = (200 - np.array(migration_mw)) * mean - (100 - np.array(migration_mw)) * 400
    assert found.welfare == pytest.approx(hourly.sum() * 8760 - paid)


@pytest.mark.parametrize(
    ("role", "expected"),
    [
        ("free", "'mill' is already free, but its eligible_from is 2030"),
        ("captive", "'mill' has an eligible_from, but a captive consumer never leaves"),
    ],
)
def test_a_consumer_who_cannot_become_eligible_is_named_by_file_and_row(
    write_study, role, expected
):
    inputs = ingest(load_study(write_study(tables("2030,,,", role=role), **SECTIONS)), 2029)
    [problem] = opening.calendars_are_on_consumers_who_can_move.find_problems(inputs)
    assert problem.severity == "error"
    assert f"agents.csv, row 5: {expected}" in str(problem)


@pytest.mark.slow
def test_the_report_passes_over_a_first_year_in_which_treatments_are_alike(cli, write_study):
    keys = SECTIONS | {"legacy": {"treatments": ["release", "retain"]}}
    study = write_study(tables("2030,,,"), **keys)
    assert cli("run", study, "--warehouse", study / "data").exit_code == 0
    page = lastro.report("small", warehouse=study / "data")
    assert "above expected spot" not in text_of(page)
    last_year, *earlier = figures_of(page)["Bills under each treatment, with charges"]
    bills = {each["name"]: each["x"][0] for each in last_year["data"]}
    assert (bills["Regulated"], bills["Migrated"], len(earlier)) == pytest.approx((200, 120, 2))
