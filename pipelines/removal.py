"""Removes a study's stored results, or one year of them.

Each year is marked stale first, and its folders then go whole, by a rename, the inputs last. So a
removal that is killed leaves nothing that passes for current, and running it again finishes it.
"""

import shutil
import uuid
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path

from pyarrow import ArrowInvalid

from assets.graph import all_steps
from pipelines.run.outdated import mark
from pipelines.run.outdated_history import review_corrections
from pipelines.run.registry import stored_names, unregister_study
from pipelines.run.session import take_lock
from warehouse.errors import InputError, Problem, suggest
from warehouse.store.layout import Partition, Warehouse, whole_study
from warehouse.tables.runs import OUTDATED_INPUTS
from warehouse.tables.schema import INPUT_STEP
from warehouse.wording import LANGUAGES, counted, listed

_BEING_REMOVED = "Its removal was begun. Run `lastro remove` again to finish it"


@dataclass(frozen=True)
class Removal:
    warehouse: Warehouse
    study: str
    years: list[int]

    @classmethod
    def of(cls, warehouse: Warehouse, study: str, year: int | None) -> "Removal":
        """What would go. Nothing is changed."""
        if study not in (names := stored_names(warehouse)):
            fix = suggest(study, names) if names else "It holds no studies"
            raise InputError(Problem(f"{warehouse.root} has no study named '{study}'", fix))
        years = warehouse.years_of(study)
        if year is not None and year not in years:
            fix = f"Stored years: {listed(years)}" if years else "Leave out the year"
            raise InputError(Problem(f"There are no results of {study} {year}", fix))
        return cls(warehouse, study, years if year is None else [year])

    def describe(self) -> list[str]:
        """A line for each year."""
        lines = []
        for year in self.years:
            folders = self._folders(year)
            vintages = sum(len(list(folder.iterdir())) for folder in folders)
            size = sum(file.stat().st_size for folder in folders for file in folder.glob("*/*"))
            report = ", and its report" if self._reports(year) else ""
            held = f"{counted(vintages, 'vintage')} of its steps, {size / 1e6:,.1f} MB{report}"
            lines.append(f"{self.study} {year}: {held}")
        return lines or [f"{self.study}: its name, under which nothing is stored"]

    def carry_out(self, tell: Callable[[str], None]) -> None:
        """Waits for runs of these years. The study's name goes with its last year."""
        warehouse, partitions = self.warehouse, [Partition(self.study, y) for y in self.years]
        with ExitStack() as held:
            # In the order in which runs take them, which rules out deadlock.
            for partition in reversed(partitions):
                take_lock(held, warehouse, partition, tell)
            held.enter_context(warehouse.partition_lock(whole_study(self.study)))
            for partition in partitions:
                # A full disk or a damaged file must not stop a removal.
                with suppress(OSError, ArrowInvalid):
                    mark(warehouse, partition, _BEING_REMOVED)
            for partition in partitions:
                self._remove(partition)
            if not warehouse.years_of(self.study):
                self._forget_name()
        review_corrections(warehouse, self.study)

    def _remove(self, partition: Partition) -> None:
        work = self.warehouse.work_folder(partition)
        bin_folder = self.warehouse.drafts_folder(partition)
        for page in self._reports(partition.year):
            page.unlink(missing_ok=True)
        shutil.rmtree(work, ignore_errors=True)
        bin_folder.mkdir(parents=True, exist_ok=True)
        # A run of another study may archive one of its vintages meanwhile.
        while folders := self._folders(partition.year):
            for folder in folders:
                shutil.rmtree(folder.rename(bin_folder / uuid.uuid4().hex))
        shutil.rmtree(work, ignore_errors=True)

    def _folders(self, year: int) -> list[Path]:
        """In the order of removal: the history, then later steps before those that they read."""
        order = [OUTDATED_INPUTS.step, INPUT_STEP, *all_steps()]

        def rank(folder: Path) -> int:
            step = folder.parents[1].name
            return order.index(step) if step in order else len(order)

        pattern = f"*/{self.study}/{year}"
        current = sorted(self.warehouse.results.glob(pattern), key=rank, reverse=True)
        return [*self.warehouse.archive.glob(pattern), *current]

    def _reports(self, year: int) -> list[Path]:
        partition = Partition(self.study, year)
        pages = (self.warehouse.report_file(partition, language) for language in LANGUAGES)
        return [page for page in pages if page.exists()]

    def _forget_name(self) -> None:
        root = self.warehouse.root
        for pattern in ("results/*", "archive/*", "work"):
            for folder in root.glob(f"{pattern}/{self.study}"):
                # A year that is having its first run keeps its folder.
                for empty in (folder / "0" / "drafts", folder / "0", folder):
                    with suppress(OSError):
                        empty.rmdir()
        if (root / "dagster").exists():
            from pipelines.instance import open_instance, remove_partitions

            with open_instance(self.warehouse) as instance:
                remove_partitions(self.warehouse, instance, self.study)
        unregister_study(self.warehouse, self.study)
