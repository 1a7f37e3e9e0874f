"""The charts and percentiles of the synthetic cascade's plants."""

import json

import numpy as np
import pandas as pd
import pytest

import lastro
from tests.warehouse.report.test_report import figures_of, text_of
from warehouse.report.blocks import Choice, Field
from warehouse.report.charts import MONTH, fan
from warehouse.report.page import shown_section

ODD = "</script><b>Weir"


@pytest.mark.slow
def test_every_plant_is_charted(copy_study, tmp_path):
    study, warehouse = copy_study("cascade", tmp_path), tmp_path / "data"
    for file in study.glob("*.csv"):
        file.write_text(file.read_text().replace("Weir", ODD))
    with (study / "study.yaml").open("a") as file:
        file.write("  plant_months: 3\n  max_iterations: 3\n")
    lastro.run(study, warehouse=warehouse)
    with lastro.connect(warehouse) as connection:
        rows = connection.execute("FROM dispatch_hydro_plants WHERE plant = 'Upper'").df()
        spread = connection.execute(
            "FROM dispatch_hydro_plant_percentiles WHERE plant = 'Upper' "
            "AND quantity = 'volume_share' ORDER BY period"
        ).df()
    share = rows.pivot(index="period", columns="scenario", values="volume_hm3") / 2630
    np.testing.assert_allclose(spread["p25"], np.quantile(share, 0.25, 1, method="inverted_cdf"))

    page = lastro.report("cascade", warehouse=warehouse)
    figures = figures_of(page)
    volumes = figures["Useful volume at the end of each month"]
    assert (len(volumes), len(figures["Turbined flow"])) == (2, 3)
    assert volumes[0]["data"][-1]["y"] == pytest.approx(100 * share.mean(axis=1), abs=0.051)
    assert ODD in text_of(page)
    assert ODD not in page.read_text(encoding="utf-8")
    assert "Vazão turbinada" in text_of(
        lastro.report("cascade", warehouse=warehouse, language="pt")
    )


def test_linked_charts_are_all_offered_and_repeat_nothing(monkeypatch):
    monkeypatch.setattr("warehouse.report.page.CHOICE_BYTES", 10)
    rows = pd.DataFrame({"period": pd.to_datetime(["2030-01", "2030-02"]), "p50": 1.0})
    charts = {str(n): fan("", rows.assign(mean=n), MONTH, Field("mean", "Mean")) for n in range(3)}
    [block] = shown_section("", [], [Choice("Plant", charts, linked=True)], "").blocks
    assert block["names"] == ["0", "1", "2"]
    assert json.loads(block["figures"])[2] == {"data": [{}, {"y": [2, 2]}], "layout": {}}
