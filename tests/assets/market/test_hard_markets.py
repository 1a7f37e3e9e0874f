"""Small synthetic markets with answers from closed forms, or from a separate textbook programme."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

CASES = sorted((Path(__file__).parents[2] / "studies" / "markets").glob("*/expected.json"))
SEVERAL_YEARS = ("rationed-years", "renamed-tariffs")


def rows(run, query):
    return np.array(run.sql(re.sub(r"study=\$study", "true", query)), dtype=float)


def test_there_are_ten():
    assert len(CASES) == 10


@pytest.mark.parametrize(
    "case",
    [
        pytest.param(case, marks=[pytest.mark.slow] * (case.parent.name in SEVERAL_YEARS))
        for case in CASES
    ],
    ids=lambda case: case.parent.name,
)
def test_the_answer_is_right(run_steps, case):
    expected, run = json.loads(case.read_text()), run_steps(case.with_name("study.yaml"))
    assert all(check.passed for check in run.checks.values())
    for value in expected.get("values", ()):
        (found,) = rows(run, value["sql"]).reshape(1, -1)
        assert (np.abs(found - value["want"]) <= value["tolerance"]).all(), found
    if same := expected.get("same"):
        renamed = rows(run_steps(case.with_name("renamed.yaml")), same["sql"])
        assert len(renamed)
        assert renamed == pytest.approx(rows(run, same["sql"]), abs=1e-6)
    named = [warning for warning in run.warnings if "over twice" in warning]
    assert [warning.split("'")[1] for warning in named] == (
        [expected["warning_names"]] if "warning_names" in expected else []
    )
