import shutil
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pytest

from warehouse.errors import InputError
from warehouse.ingest.conversion import convert
from warehouse.ingest.ingestion import ingest
from warehouse.study.settings.study import Study


@dataclass
class Read:
    rows: pd.DataFrame
    errors: str
    remarks: str

    def values(self, *columns):
        assert not self.errors
        return self.rows[list(columns or self.rows.columns)].values.tolist()

    def equals(self, expected):
        """Whether all the rows are these, in any order and to rounding."""

        def roughly(cell):
            return cell if isinstance(cell, str) else pytest.approx(cell, rel=1e-7)

        assert sorted(self.values()) == [[*map(roughly, row)] for row in sorted(expected)]
        return True


@pytest.fixture
def read(tmp_path):
    """Ingest one input, from a path or from the content of a file."""

    def read(table, content, year=2030, **options):
        if not isinstance(content, Path):
            (tmp_path / "f").write_bytes(content.encode() if isinstance(content, str) else content)
        path = str(content) if isinstance(content, Path) else "f"
        study = Study(name="test", years=[year], inputs={table: {"path": path, **options}})
        inputs = ingest(study.located_at(tmp_path / "study.yaml"), year)
        errors = [str(p) for p in inputs.problems if p.severity == "error"]
        remarks = [str(p) for p in inputs.problems if p.severity != "error"]
        return Read(inputs.sql(f"FROM {table}"), "\n".join(errors), "\n".join(remarks))

    return read


@pytest.fixture
def converted(tmp_path):
    """Convert one file, from a path or from its content. Its warnings are the `remarks`."""

    def converted(table, content, name="f.csv", **options):
        path = content if isinstance(content, Path) else tmp_path / name
        if path is not content:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        try:
            found = convert([path], table, **options)
        except InputError as error:
            return Read(pd.DataFrame(), str(error), "")
        warnings = [str(remark) for remark in found.remarks if remark.severity == "warning"]
        return Read(found.rows, "", "\n".join(warnings))

    return converted


@pytest.fixture(scope="session")
def cases():
    """Synthetic files, each of a kind that is easily misread."""
    return Path(__file__).parents[2] / "samples" / "cases"


@pytest.fixture(scope="session")
def samples():
    """Synthetic files of each layout. `write_samples.py` there has the formula of every value."""
    return Path(__file__).parents[2] / "samples"


@pytest.fixture
def copies(samples, tmp_path):
    """The samples, to edit."""
    return shutil.copytree(samples, tmp_path / "samples", copy_function=shutil.copyfile)
