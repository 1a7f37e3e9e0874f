"""An interrupted expansion goes on from its checkpoint, to the tables of an uninterrupted one."""

import shutil
from contextlib import nullcontext
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from assets.common import checkpoint
from solvers.expansion.operation import HydrothermalOperation
from solvers.expansion.planner import Planner
from warehouse.tables import tables_of

STEP = "expansion_feedback"
RECORD = np.random.default_rng(0).uniform(20, 110, (12, 12))
TABLES = {
    "demand": ["zone,month,mw", *(f"A,{month},150" for month in range(1, 13))],
    "deficit": "depth,cost 1,1000",
    "reservoirs": "reservoir,zone,max_storage_mw_month,initial_storage_mw_month,max_generation_mw "
    "lake,A,200,60,130",
    "inflows": [
        "reservoir,year,month,mw",
        *(f"lake,{2000 + y},{m + 1},{mw}" for (y, m), mw in np.ndenumerate(RECORD)),
    ],
    "thermal": "plant,zone,min_mw,max_mw,cost coal,A,0,30,80 gas,A,0,30,250",
    "candidates": "candidate,zone,annual_cost_per_kw,cost,max_mw,firm_energy_share,"
    "firm_capacity_share,cvar_weight base,A,1200,20,200,0.9,0.9,0",
}
SECTIONS = {
    "dispatch": {"months": 5, "openings": 6, "scenarios": 12, "threads": 1},
    "market": {"price_cap": 200},
    "expansion": {"designs": ["bundled", "firm_energy"], "cost_scenarios": 30, "max_rounds": 3},
}

pytestmark = pytest.mark.slow


def attempt(study, stop_at=None):
    """The expansion's progress notes, in a run that is interrupted at the note of that number."""
    notes = []

    def progress(done, total, note):
        if " round: " in note or note.startswith("costing"):
            notes.append(note)
        if len(notes) == stop_at:
            raise KeyboardInterrupt

    study.records.pop(STEP, None)
    study.run.observer.progress = progress
    with pytest.raises(KeyboardInterrupt) if stop_at else nullcontext():
        study.perform(STEP)
    return notes


def results(study):
    return {
        table.name: study[table.name].drop(columns="seconds", errors="ignore")
        for table in tables_of(STEP)
    }


def assert_same_results(study, straight):
    for name, found in results(study).items():
        pd.testing.assert_frame_equal(found, straight.results[name], check_exact=True, obj=name)
    assert not study.context(STEP).checkpoints.exists()


@pytest.fixture(scope="module")
def study(run_steps):
    """Its final plans are all close calls, so that it goes through every phase."""

    def close_call(*arguments, converge=HydrothermalOperation.converge):
        return replace(converge(*arguments), converged=False, is_close_call=True)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(HydrothermalOperation, "converge", close_call)
        patch.setattr("assets.expansion.resumption._Journalled.iteration_limit", 8)
        yield run_steps(TABLES, [], **SECTIONS)


@pytest.fixture(scope="module")
def straight(study):
    return SimpleNamespace(notes=attempt(study), results=results(study))


def interrupt_early(study):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(checkpoint, "SECONDS_BETWEEN_SAVES", 0)
        attempt(study, stop_at=5)
    (file,) = study.context(STEP).cache_folder.iterdir()
    return file


def test_a_run_interrupted_again_and_again_goes_on_where_it_stopped(study, straight, monkeypatch):
    monkeypatch.setattr(checkpoint, "SECONDS_BETWEEN_SAVES", 0)
    stride = 9  # Shorter than the ten passes before a first check of the gap.
    attempts = [attempt(study, stop_at=stride) for _ in range(len(straight.notes) // stride - 1)]
    attempts.append(attempt(study))
    assert all(", resumed after " in note for notes in attempts[1:] for note in notes)
    stopped_in = {notes[-1].partition(":")[0].partition(",")[0] for notes in attempts[:-1]}
    assert {"least-cost round", "premium round", "costing the final plans"} <= stopped_in
    assert len(attempts[-1]) < 2 * stride + len(attempts)
    assert_same_results(study, straight)


@pytest.mark.parametrize("kept_bytes", [0, 500, None])
def test_a_damaged_checkpoint_is_ignored(study, straight, kept_bytes):
    file = interrupt_early(study)
    content = bytearray(file.read_bytes())
    content[len(content) // 2] ^= 1
    file.write_bytes(content[:kept_bytes])
    assert attempt(study) == straight.notes
    assert_same_results(study, straight)


def test_a_checkpoint_of_other_settings_is_not_used(study, straight, run_steps):
    other = run_steps(TABLES, [], **SECTIONS | {"market": {"price_cap": 150}})
    interrupt_early(other)
    shutil.copytree(other.context(STEP).checkpoints, study.context(STEP).checkpoints)
    assert attempt(study) == straight.notes
    assert_same_results(study, straight)


def test_a_checkpoint_that_followed_other_plans_is_dropped(study, straight, monkeypatch):
    def nudged(planner, capacity_mw, train_at=Planner.train_at):
        return train_at(planner, capacity_mw + 1e-9)

    with monkeypatch.context() as patch:
        patch.setattr(Planner, "train_at", nudged)
        interrupt_early(study)
    assert attempt(study) == straight.notes
    assert_same_results(study, straight)
