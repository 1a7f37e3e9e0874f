"""Small studies, taken through the real readers, rules and engine, without Dagster."""

from datetime import timedelta
from functools import cache, partial
from unittest.mock import patch

import duckdb
import pytest
import yaml

from assets.graph import all_steps, upstream_of
from pipelines.run.context import WarehouseContext
from pipelines.run.execution import publish_step
from pipelines.run.inputs import publish_inputs
from pipelines.run.partition_run import PartitionRun
from warehouse.store.layout import Warehouse
from warehouse.store.parquet import read_frame, read_table
from warehouse.study.study_file import load_study
from warehouse.tables import all_tables
from warehouse.tables.schema import INPUT_STEP

# These tests read the files and not the views, so need not wait for a vintage's date.
_unwaited = partial(patch, "warehouse.store.layout.PUBLICATION_LEAD", timedelta(0))


class StudyRun:
    """A study's first year, with its inputs published. Any table is an item, as a frame."""

    def __init__(self, path, folder):
        self.study = load_study(path)
        self.run = PartitionRun(Warehouse(folder), self.study, self.study.years[0])
        self.run.warehouse.create()
        with _unwaited():
            self.records = {INPUT_STEP: publish_inputs(self.run)}

    def perform(self, *steps):
        """Publish these steps and those before them. A failed blocking check raises."""
        for name in steps:
            if name not in self.records:
                step = all_steps()[name]
                if not step.left_out(self.study):
                    self.perform(*upstream_of(step))
                with _unwaited():
                    self.records[name] = record = publish_step(self.run, step)
                declared = {check.name for check in step.checks}
                assert {result.check_name for result in record.checks[1:]} <= declared
        return self

    def context(self, step):
        """What the step is given."""
        return WarehouseContext(self.run, all_steps()[step], self.run.plan(self.run.year)[step])

    def __getitem__(self, name):
        return read_frame(*self._stored(name))

    def sql(self, query):
        """Rows of a query over the published tables, which have no study and year."""
        with _database().cursor() as connection:
            for name in all_tables():
                if name in query:
                    connection.register(name, read_table(*self._stored(name)))
            return connection.execute(query).fetchall()

    @property
    def checks(self):
        return {c.check_name: c for record in self.records.values() for c in record.checks}

    @property
    def warnings(self):
        return [warning for record in self.records.values() for warning in record.warnings]

    def _stored(self, name):
        table = all_tables()[name]
        return self.run.warehouse.current(table.step, self.run.partition), table


@cache
def _database():
    return duckdb.connect(config={"threads": 1})


@pytest.fixture(scope="session")
def write_study(tmp_path_factory):
    """A study of 2030 in a new folder. A table is its CSV lines, or text split at white space."""

    def write(tables, **sections):
        folder = tmp_path_factory.mktemp("study")
        inputs = {name: f"{name}.csv" for name, rows in tables.items() if rows}
        for name, file in inputs.items():
            lines = tables[name].split() if isinstance(tables[name], str) else tables[name]
            (folder / file).write_text("\n".join(lines) + "\n")
        study = {"name": "small", "years": [2030], "inputs": inputs, **sections}
        (folder / "study.yaml").write_text(yaml.safe_dump(study))
        return folder

    return write


@pytest.fixture(scope="session")
def run_steps(write_study, tmp_path_factory):
    """Runs tables and sections as for `write_study`, or a study's path. Bad input raises.

    `steps` are those wanted, by default all. With none, only the inputs are published.
    """

    def run(tables, steps=None, **sections):
        path = write_study(tables, **sections) if isinstance(tables, dict) else tables
        done = StudyRun(path, tmp_path_factory.mktemp("warehouse"))
        return done.perform(*(all_steps() if steps is None else steps))

    return run


@pytest.fixture(scope="session")
def four_buses():
    """Section 6.3.2 of Castillo (1997), with his sample bids."""
    return {
        "congestion_lines": """line,from_zone,to_zone,max_mw,loss_per_mw
            1-2,1,2,, 1-3,1,3,3.8,0.01 2-3,2,3,, 2-4,2,4,, 3-4,3,4,,""",
        "congestion_players": """player,role,zone,quadratic,linear,constant
            g1,generator,1,1,1,0.5 g2,generator,2,2,0.5,1
            d1,load,3,10,94.1667, d2,load,4,12,158.1667,""",
        "congestion_contracts": """contract,from_player,to_player,mw,bid
            A,g1,d1,2.6333,0 B,g1,d2,3.95,0.1 C,g2,d1,1.3667,7.07 D,g2,d2,2.05,7.1""",
    }


@pytest.fixture(scope="session")
def stacks():
    return {
        "interconnection_links": "link,from_zone,to_zone,max_mw,loss_share L,South,North,50,0.05",
        "interconnection_stacks": """zone,mw,price South,1000,500 South,100,10 South,100,40
            North,100,30 North,100,80 North,1000,500""",
        "interconnection_demand": """zone,scenario,mw South,1,40 South,2,80 South,3,120 South,4,120
            South,5,150 North,1,150 North,2,180 North,3,30 North,4,130 North,5,90""",
    }


@pytest.fixture(scope="session")
def three_zones():
    """Thermal zones in a row, of which only A and B are joined, by a full 30 MW line."""
    demand = (f"{z},{m},{mw}" for z, mw in (("A", 50), ("B", 100), ("C", 80)) for m in range(1, 13))
    return {
        "demand": "zone,month,mw " + " ".join(demand),
        "deficit": "depth,cost 1,1000",
        "thermal": """plant,zone,min_mw,max_mw,cost a1,A,0,60,10 a2,A,0,200,20 b1,B,0,85,50
            b2,B,0,100,60 c1,C,0,70,90 c2,C,0,100,120""",
        "lines": "from_zone,to_zone,max_mw A,B,30 B,A,30",
    }
