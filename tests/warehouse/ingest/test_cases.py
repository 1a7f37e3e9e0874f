"""Files of the kinds that are easily misread or refused, each against its right values."""

import io

import pandas as pd
import pytest

from data_checks.inputs.validation import validate
from warehouse.ingest.ingestion import ingest
from warehouse.ingest.newave.draft import draft_study
from warehouse.study.study_file import load_study


def monthly(name, first, step=0, year=2030):
    return [(name, year, month + 1, first + step * month) for month in range(12)]


RIGHT = {
    ("load-in-mwh.csv", "load"): monthly("fabrica", 10),
    ("thermal-merged-owner.xlsx", "thermal"): [
        ("T1", "SE", 0, 300, 120, "alfa"),
        ("T2", "SE", 0, 200, 250, "alfa"),
        ("T3", "SE", 0, 100, 600, "alfa"),
    ],
    ("load-local-time.parquet", "load"): monthly("town", 100, 100)[:3],
    ("ons-skipped-hour.csv", None): [("S", 2018, 11, 9000)],
    ("years-across.csv", "generation"): [
        row for n in range(3) for row in monthly("eolica", 100 * (n + 1), year=2030 + n)
    ],
    ("load-by-zone.csv", "demand"): monthly("SE", 45010, 10) + monthly("S", 13010, 10),
    ("load-agents-across.csv", "load"): monthly("town", 101, 1) + monthly("mill", 31, 1),
    ("load-dates-under-mes.csv", "load"): monthly("vila", 50),
    ("load-short-years.csv", "load"): monthly("vila", 50),
    ("load-daily.csv", "load"): [("town", 2030, 2, 114.5)],
    ("CMO_SBM-weekly.csv", None): [("SE", 2025, 2, 1, 130)],
    ("cmarg001-med-historical.out", None): [
        ("SE", 2030, month, scenario, price)
        for month in range(1, 13)
        for scenario, price in enumerate((100, 200, 600), start=1)
    ],
    ("ons-two-plants-one-name.csv", None): [
        ("Boa Vista (BABVIS)", 2025, 2, 30),
        ("Boa Vista (RNBVIS)", 2025, 2, 10),
    ],
    ("ons-inflow-record.xlsx", "inflows"): [
        row
        for name, mw in (
            ("SUDESTE ARTIFICIAL (ENA01.2)", 40001),
            ("SUL ARTIFICIAL ((ENA02.2))", 8001),
        )
        for row in monthly(name, mw, 1, 1931) + monthly(name, mw + 100, 1, 1932)
    ],
    ("ons-inflow-by-ree.csv", "inflows"): [("PARANA", 2030, 2, 20014.5)],
    ("ons-balance.csv", "demand"): [("NE", 2025, 2, 12115)],
    ("pld-daily.csv", None): [("SE", 2030, 2, 114.5)],
    ("xm-simem.csv", "realised_prices"): [("CO", 2025, 2, 250_500)],
    ("xm-api.csv", "realised_prices"): [("CO", 2025, 2, 250_500)],
    ("xm-inflows.csv", "inflows"): [("RIO UNO", 2025, 2, 200), ("RIO DOS", 2025, 2, 50)],
    ("gerter.dat", None): [("T1", 2030, 1, 1, 100), ("T1", 2030, 2, 1, 100)],
}


@pytest.mark.parametrize(("file", "table"), RIGHT)
def test_right_values(converted, cases, file, table):
    result = converted(table, cases / file)
    assert result.equals(RIGHT[file, table])
    assert "unknown" not in result.remarks


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        ("ons-load-resaved.csv", "decimal point seems to be lost"),
        ("xm-export-price.csv", "not its national spot price: it is called 'Precio de Bolsa TIE"),
        ("load-by-zone.csv", "Say which with --table"),
        ("xm-api.csv", "does not name its variable"),
    ],
)
def test_refusals_name_their_cause(converted, cases, file, cause):
    assert cause in converted(None, cases / file).errors


def test_the_scale_that_is_advised_restores_the_point(converted, cases):
    result = converted(None, cases / "ons-load-resaved.csv", scale=1e-8)
    assert result.equals([("S", 2023, 2, 12145.125)])


def test_the_inflow_record_is_known_by_its_title(converted, cases):
    assert converted(None, cases / "ons-inflow-record.xlsx").equals(
        RIGHT["ons-inflow-record.xlsx", "inflows"]
    )


@pytest.mark.parametrize(
    ("deck", "mw"),
    [("deck-other-load-file", 1450), ("deck-extra-load-off", 1000), ("deck-empty-c_adic", 1000)],
)
@pytest.mark.slow
def test_a_decks_own_switches(cases, deck, mw):
    demand = pd.read_csv(io.StringIO(draft_study(cases / deck).files["demand.csv"]))
    assert set(demand.query("zone == 'SE'").mw) == {mw}


def test_a_total_row_is_no_zone(cases):
    inputs = ingest(load_study(cases / "study-total-row"), 2030)
    assert inputs.table("demand").groupby("month").mw.sum().tolist() == [*range(100, 124, 2)]
    assert "Dropped zone 'SIN', the sum of SE and S" in str(inputs.problems)
    assert set(inputs.demand_zones) == {"SE", "S"}


@pytest.mark.slow
def test_inflows_in_mwh_are_warned_of_and_quiet_once_converted(cases):
    def warnings(study):
        outcomes = validate(ingest(study, 2030))
        return [str(p) for outcome in outcomes for p in outcome.problems if p.severity != "note"]

    study = load_study(cases / "study-inflows-in-mwh")
    (warning,) = warnings(study)
    assert warning.startswith("inflows.csv") and "730 times" in warning
    in_mwh = study.inputs["inflows"][0].model_copy(update={"unit": "MWh"})
    assert not warnings(study.model_copy(update={"inputs": study.inputs | {"inflows": (in_mwh,)}}))
