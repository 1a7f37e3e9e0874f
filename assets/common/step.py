"""What a step declares, what it is given and what it returns."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from data_checks.outcome import Check, CheckOutcome
from warehouse.store.figures import Figure, Period
from warehouse.study.settings.study import Study

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

    from data_checks.results.tables import Parts


class LeftOut(Exception):
    """Raised by a step that finds, in what it reads, a reason to be left out."""


class StepContext(Protocol):
    """One partition, as one step may see it."""

    @property
    def study(self) -> Study:
        """The study, less the sections and keys that the step did not declare."""

    @property
    def year(self) -> int: ...

    @property
    def cache_folder(self) -> Path:
        """Holds checkpoints. It survives a failed run, and is new when anything read changes."""

    def table(
        self, name: str, columns: list[str] | None = None, where: Mapping[str, object] | None = None
    ) -> "pd.DataFrame":
        """A table named in `reads`, or its rows with the values `where`. It may be empty."""

    def previous_year_table(self, name: str) -> "pd.DataFrame":
        """One of the step's own tables, from the study's previous year; empty in the first."""

    def progress(self, done: float, total: float | None, note: str = "") -> None: ...

    def note(self, message: str) -> None:
        """Tell the user a routine fact, which is not kept."""

    def warn(self, message: str) -> None:
        """Of a figure that is right and may surprise. It is kept beside the results."""


def horizon_of(context: StepContext) -> Period:
    months = context.study.periods(context.year)
    return months[0], months[-1]


def period_of(months: "pd.Series") -> Period | None:
    """The first and the last of a column of months; None if it is empty."""
    return None if months.isna().all() else (months.min(), months.max())


@dataclass(frozen=True)
class StepResult:
    """`tables` have their declared columns; optional columns and whole tables may be left out.

    A table too large to hold may be given as `Parts`.
    `figures` are the few headline results, for the summary and the web UI.
    """

    tables: Mapping[str, "pd.DataFrame | pa.Table | Parts"]
    checks: list[CheckOutcome] = field(default_factory=list)
    figures: Sequence[Figure] = ()


@dataclass(frozen=True)
class ReadIf:
    """Among a step's `reads`, a table that only some studies use. No other reruns for it."""

    table: str
    is_used: Callable[[Study], bool]


@dataclass(frozen=True, kw_only=True)
class Step:
    """A Dagster asset. It publishes the tables whose `step` is its name.

    It waits for the steps whose tables it `reads`, and for those named in `after`. It runs again
    only when those tables, its `settings` (sections such as "dispatch", or keys such as
    "market.price_cap") or its code change.

    `left_out` gives the reason why a study does not run it, or None. A step that reads its
    own tables of the previous year says for which studies in `follows_previous_year`. One that
    `only_describes` what it reads, and values nothing on it, runs even if that failed a check.
    One that `looks_past_horizon` reads the yearly settings of later years too.
    """

    name: str
    description: str
    group: str
    reads: tuple[str, ...]
    conditions: tuple[ReadIf, ...] = ()
    after: tuple[str, ...] = ()
    settings: tuple[str, ...] = ()
    checks: tuple[Check, ...] = ()
    left_out: Callable[[Study], str | None]
    compute: Callable[[StepContext], StepResult]
    follows_previous_year: Callable[[Study], bool] | None = None
    only_describes: bool = False
    looks_past_horizon: bool = False

    def reads_of(self, study: Study) -> list[str]:
        unused = {each.table for each in self.conditions if not each.is_used(study)}
        return [table for table in self.reads if table not in unused]


def step(
    *,
    group: str,
    reads: tuple[str | ReadIf, ...],
    after: tuple[str, ...] = (),
    settings: tuple[str, ...] = (),
    checks: tuple[Check, ...] = (),
    left_out: Callable[[Study], str | None],
    follows_previous_year: Callable[[Study], bool] | None = None,
    only_describes: bool = False,
    looks_past_horizon: bool = False,
) -> Callable[[Callable[[StepContext], StepResult]], Step]:
    """Makes a function the `Step` of the same name, described by its docstring.

    Import solvers inside the function: every run loads it, even one with nothing to compute.
    """
    return lambda compute: Step(
        name=compute.__name__,
        description=" ".join((compute.__doc__ or "").split()),
        group=group,
        reads=tuple(each if isinstance(each, str) else each.table for each in reads),
        conditions=tuple(each for each in reads if isinstance(each, ReadIf)),
        after=after,
        settings=settings,
        checks=checks,
        left_out=left_out,
        compute=compute,
        follows_previous_year=follows_previous_year,
        only_describes=only_describes,
        looks_past_horizon=looks_past_horizon,
    )
