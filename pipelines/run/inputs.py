"""The first two steps: ingest a study's files, and publish them once they pass their checks."""

import time
from pathlib import Path

from data_checks.inputs.validation import problems_behind, validate
from data_checks.outcome import CheckOutcome, InvalidInputs
from pipelines.run.fingerprint import hash_files, plan_fingerprints, table_hash
from pipelines.run.partition_run import PartitionRun
from pipelines.run.previous_mark import PreviousMark
from warehouse.errors import InputError, Problem
from warehouse.ingest.ingestion import ingest
from warehouse.ingest.study_inputs import StudyInputs
from warehouse.store.figures import Figure
from warehouse.store.parquet import write_rows, write_table
from warehouse.store.record import CheckRecord, StepRecord, write_record
from warehouse.store.views import sql_name
from warehouse.study.overrides import Overrides
from warehouse.study.settings.study import Study
from warehouse.study.study_file import load_study
from warehouse.tables import input_tables
from warehouse.tables.runs import INPUT_FILES, PLANNED_STEPS, STUDIES
from warehouse.tables.schema import INPUT_STEP


def open_study(location: str | Path, overrides: Overrides | None = None) -> Study:
    """Load a study. If its keys are wrong, the error also lists what is wrong in its files."""
    try:
        return load_study(location, overrides)
    except InputError as error:
        raise with_problems_of_files(error) from error


def with_problems_of_files(error: InputError) -> InputError:
    return InputError(problem for problem in problems_behind(error) if problem.severity == "error")


def find_problems(study: Study, year: int) -> list[Problem]:
    """Every problem in one year's inputs. Nothing is written."""
    inputs = ingest(study, year)
    with inputs.connection:
        return _problems(validate(inputs))


def publish_inputs(run: PartitionRun) -> StepRecord:
    """Ingest, validate and publish. Raises `InvalidInputs`, having published nothing."""
    started, fingerprint = time.perf_counter(), run.inputs_fingerprint(run.year)
    inputs = ingest(run.study, run.year)
    with inputs.connection:
        outcomes = validate(inputs)
        problems = _problems(outcomes)
        problems += run.past_errors.doubts(run.study, run.year) if run.past_errors else []
        if isinstance(mark := run.previous_mark(run.year), Problem):
            problems.append(mark)
        warnings = [str(problem) for problem in problems if problem.severity == "warning"]
        for note in (problem for problem in problems if problem.severity == "note"):
            run.observer.note(str(note))
        for warning in warnings:
            run.observer.warning(warning)
        if errors := [problem for problem in problems if problem.severity == "error"]:
            invalid = InvalidInputs(errors)
            invalid.outcomes = outcomes
            raise invalid
        if hash_files(run.study) != run.files:
            raise InputError(Problem("Input files changed while they were read", "Run again"))

        with run.warehouse.publishing(INPUT_STEP, run.partition) as folder:
            rows = _write_tables(folder, run, inputs)
            record = StepRecord(
                step=INPUT_STEP,
                fingerprint=fingerprint,
                settings=run.study.model_dump(mode="json"),
                seconds=time.perf_counter() - started,
                figures=[Figure("Input files", len(run.files)), Figure("Input rows", rows)],
                checks=[CheckRecord(o.check.name, o.passed, o.detail, o.figures) for o in outcomes],
                warnings=warnings,
            )
            write_record(folder, run.partition, record)
    return record


def _problems(outcomes: list[CheckOutcome]) -> list[Problem]:
    problems = dict.fromkeys(problem for outcome in outcomes for problem in outcome.problems)
    return sorted(problems, key=lambda problem: (problem.file or "", problem.row or 0))


def _write_tables(folder: Path, run: PartitionRun, inputs: StudyInputs) -> int:
    """Write the inputs, where they came from and the plan. Returns the number of input rows."""
    study, connection = run.study, inputs.connection
    hashes, total_rows = {}, 0
    for name, table in input_tables().items():
        (rows,) = connection.execute(f"SELECT count(*) FROM {sql_name(name)}").fetchall()[0]
        if rows or study.has(name):
            total_rows += rows
            hashes[name] = table_hash(connection, table)
            columns = ", ".join(sql_name(column.name) for column in table.frame_columns)
            batches = connection.sql(f"SELECT {columns} FROM {sql_name(name)}").to_arrow_reader()
            write_table(folder, table, run.partition, batches)
    if run.past_errors:
        hashes |= run.past_errors.write(folder, study, run.partition)
    if isinstance(mark := run.previous_mark(run.year), PreviousMark):
        hashes |= mark.write(folder, run.partition)

    plan = plan_fingerprints(study, run.year, hashes, run.previous_year_fingerprints(run.year))
    plan[INPUT_STEP] = run.inputs_fingerprint(run.year)
    planned: list[dict[str, object]] = [{"step": s, "fingerprint": f} for s, f in plan.items()]
    described = {
        "currency": study.currency,
        "horizon_years": study.horizon_years,
        "start_month": study.start_month,
        "description": study.description or None,
        "study_file": str(study.path.resolve()),
        "overridden": ", ".join(study.origin.overridden) or None,
    }
    write_rows(folder, PLANNED_STEPS, run.partition, planned)
    write_rows(folder, INPUT_FILES, run.partition, run.files)
    write_rows(folder, STUDIES, run.partition, [described])
    return total_rows
