"""Hashes of our own code, so that an upgrade reruns just the steps that it changes."""

import ast
import hashlib
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

from assets.common.step import Step
from data_checks.outcome import Check
from solvers.errors import SolverError
from warehouse.tables.schema import Table

ROOT = Path(__file__).parents[2]
# Wherever the engine and the things that it runs live. Other packages may be installed in ROOT.
PACKAGES = sorted(
    {__name__.split(".")[0]}
    | {kind.__module__.split(".")[0] for kind in (Step, Check, SolverError, Table)}
)
_ENGINE = "pipelines.run.execution"
# The engine reaches every step and reader through these. A step's hash has its own code instead,
# and its fingerprint has the values that were read.
_NOT_FOLLOWED = {"assets.graph", "warehouse.ingest.ingestion", "pipelines.run.previous_mark"}


@cache
def all_code_hash() -> str:
    """Covers bundled data too, and the rules and declarations that are found and not imported."""
    files = (file for package in PACKAGES for file in (ROOT / package).rglob("[!.]*"))
    return _hash_files(f for f in files if f.is_file() and f.parent.name != "__pycache__")


def step_code_hash(step: Step) -> str:
    """Covers the step's module and the engine, with all they import of ours, in functions too."""
    return _hash_files(files_behind(step))


def files_behind(step: Step) -> set[Path]:
    seen, waiting = set(), {step.compute.__module__, _ENGINE}
    while waiting:
        seen.add(name := waiting.pop())
        waiting |= _our_imports(name) - seen - _NOT_FOLLOWED
    return {file for name in seen if (file := _file_of(name))}


@cache
def _our_imports(module: str) -> frozenset[str]:
    if not (file := _file_of(module)):
        return frozenset()
    package = ".".join(file.relative_to(ROOT).parts[:-1])
    names = {module.rpartition(".")[0]}
    for node in _statements(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            anchor = package.rsplit(".", node.level - 1)[0] if node.level else None
            source = ".".join(filter(None, [anchor, node.module]))
            names |= {source, *(f"{source}.{alias.name}" for alias in node.names)}
    return frozenset(name for name in names if name.split(".")[0] in PACKAGES)


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """At any depth. Unlike `ast.walk` it skips expressions, which are most of the tree."""
    for block in ("body", "orelse", "finalbody", "handlers", "cases"):
        for statement in getattr(node, block, ()):
            yield statement
            yield from _statements(statement)


@cache
def _file_of(module: str) -> Path | None:
    path = ROOT.joinpath(*module.split("."))
    return next((f for f in (path.with_suffix(".py"), path / "__init__.py") if f.is_file()), None)


def _hash_files(files: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for file in sorted(files):
        digest.update(_file_hash(file))
    return digest.hexdigest()


@cache
def _file_hash(file: Path) -> bytes:
    """As first seen, since a process goes on running the code that it has loaded."""
    return hashlib.sha256(file.read_bytes()).digest()
