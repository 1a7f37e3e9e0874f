import gc
import shutil
from datetime import timedelta
from pathlib import Path

import pytest

from benchmarks.reference_data import REFERENCE_DATA, lacking
from tests.scheduling import Scheduling, rank

ROOT = Path(__file__).parents[1]

# Searching the libraries' objects for garbage would be a sixth of a test's time.
gc.set_threshold(50_000, 20, 20)


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_make_scheduler(config, log):
    return Scheduling(config, log) if config.getvalue("dist") == "loadfile" else None


def pytest_collection_modifyitems(items):
    items.sort(key=rank)


def pytest_collection_finish():
    gc.freeze()


def pytest_sessionfinish():
    gc.freeze()


@pytest.fixture(scope="session")
def shared():
    """Other people's data, which the project may read but not contain."""
    if not (REFERENCE_DATA / "data").is_dir():
        pytest.skip(lacking(REFERENCE_DATA / "data"))
    return REFERENCE_DATA


@pytest.fixture(scope="session")
def studies():
    return ROOT / "tests" / "studies"


@pytest.fixture(scope="session")
def cli():
    """Runs a `lastro` command in this process, with standard output and error kept apart."""
    from click.testing import CliRunner

    from lastro.cli import main

    return lambda *arguments: CliRunner().invoke(main, [str(each) for each in arguments])


@pytest.fixture(scope="session")
def copy_study(studies):
    """Copies one of `studies` to a folder where a test may edit it."""
    return lambda name, folder: Path(shutil.copytree(studies / name, folder / name))


@pytest.fixture
def deck(tmp_path):
    """The synthetic NEWAVE deck, in a folder where a test may edit it."""
    from scripts.make_synthetic_deck import write_deck

    return write_deck(tmp_path / "deck")


@pytest.fixture
def hybrid_deck(tmp_path):
    """As `deck`, with three months that run plant by plant."""
    from scripts.make_hybrid_deck import write_hybrid_deck

    return write_hybrid_deck(tmp_path / "deck")


@pytest.fixture
def light_warehouse(tmp_path, monkeypatch):
    """The default warehouse, with the engine in the place of Dagster and no catalogue of views."""
    from warehouse.store.layout import Warehouse

    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("LASTRO_WAREHOUSE", raising=False)
    monkeypatch.setattr("warehouse.store.layout.PUBLICATION_LEAD", timedelta(0))
    monkeypatch.setattr("pipelines.run.session.refresh_catalog", lambda warehouse: None)
    monkeypatch.setattr(
        "pipelines.in_process.execute", lambda session, run: session.perform_all(run.partition)
    )
    return Warehouse.at()


@pytest.fixture(scope="session")
def _catalogues():
    return {}


@pytest.fixture
def usual_folder(tmp_path_factory, monkeypatch, _catalogues):
    """An empty folder, at the same path for every test.

    A warehouse's views name its path and take seconds to build. Here, the same ones are built once.
    """
    from warehouse.store import catalog

    def build_once(warehouse, path, build=catalog._build):
        key = tuple(catalog.view_statements(warehouse, catalog._reshaped_tables(warehouse)))
        if key not in _catalogues:
            _catalogues[key] = build(warehouse, path).read_bytes()
        catalog.replace_file(path, _catalogues[key])
        return path

    monkeypatch.setattr(catalog, "_build", build_once)
    (folder := tmp_path_factory.getbasetemp() / "usual").mkdir()
    yield folder
    shutil.rmtree(folder)
