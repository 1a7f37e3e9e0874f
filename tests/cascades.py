"""A study's cascade as the solver gets it, with no run."""

from dataclasses import dataclass, fields, is_dataclass

import numpy as np
import pandas as pd

from assets.dispatch.cascade import build_cascade, plant_month_count
from data_checks.inputs.validation import validate
from solvers.dispatch.month.cascade import Cascade
from warehouse.ingest.ingestion import ingest
from warehouse.rivers.flows import by_year, year_before
from warehouse.rivers.plants import HydroPlants
from warehouse.study.study_file import load_study
from warehouse.tables.rows_in_force import data_months
from warehouse.tables.system_inputs import SYSTEM_TABLES


@dataclass
class PlantFlows:
    years: np.ndarray
    record_m3s: np.ndarray
    past_m3s: np.ndarray


@dataclass
class Read:
    tables: dict[str, pd.DataFrame]
    errors: list[str]
    reservoirs: list[str]
    cascade: Cascade | None = None
    flows: PlantFlows | None = None

    def of(self, plant, field):
        return getattr(self.cascade, field)[..., self.cascade.names.index(plant)]


def read_cascade(path, checked=True):
    study = load_study(path)
    year, inputs = study.years[0], ingest(study, study.years[0])
    with inputs.connection:
        problems = [p for each in validate(inputs) for p in each.problems] if checked else []
        tables = {name: inputs.table(name) for name in SYSTEM_TABLES}
    errors = [str(problem) for problem in problems if problem.severity == "error"]
    read = Read(tables, errors, sorted(set(tables["reservoirs"]["reservoir"])))
    solved = study.dispatch.months_solved(study.horizon_years, study.start_month)
    if not errors and (count := plant_month_count(tables, study.dispatch, solved)):
        periods = study.months_from_start(year, count)
        zones = sorted({*tables["demand"]["zone"], *tables["lines"]["from_zone"]})
        blocks = sorted(set(tables["demand"]["block"].fillna("all")))
        months = data_months(periods, study.horizon(year)[-1])
        plants = HydroPlants(tables.__getitem__, months)
        read.cascade = build_cascade(tables, plants, read.reservoirs, zones, blocks)
        flows = tables["cascade_inflows"], tables["cascade_recent_inflows"]
        oldest_first = year_before(periods[0], flows, plants.names)[::-1]
        read.flows = PlantFlows(*by_year(flows[0], plants.names), oldest_first)
    return read


def assert_same(ours, theirs):
    if not is_dataclass(ours):
        return np.testing.assert_array_equal(ours, theirs)
    for field in fields(ours):
        assert_same(getattr(ours, field.name), getattr(theirs, field.name))
    return None
