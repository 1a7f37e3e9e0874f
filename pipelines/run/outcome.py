"""What came of running one year, in a form that can be sent from one process to another."""

import traceback
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from warehouse.errors import InputError, LastroError
from warehouse.store.layout import Partition

if TYPE_CHECKING:
    from warehouse.store.record import StepRecord


@dataclass(frozen=True)
class YearOutcome:
    """`records` are in the graph's order. A failed year has an `error` and its `trace`."""

    partition: Partition
    records: "dict[str, StepRecord]" = field(default_factory=dict)
    reused: set[str] = field(default_factory=set)
    seconds: float = 0.0
    error: str = ""
    bad_input: bool = False
    trace: str = ""
    description: str = ""

    @classmethod
    def failed(cls, partition: Partition, error: BaseException) -> "YearOutcome":
        kind = "" if isinstance(error, LastroError) else f"{type(error).__name__}: "
        return cls(
            partition,
            error=f"{kind}{error}",
            bad_input=isinstance(error, InputError),
            trace="".join(traceback.format_exception(error)),
        )

    @property
    def year(self) -> int:
        return self.partition.year

    @property
    def computed(self) -> list[str]:
        return [s for s, done in self.records.items() if not (done.left_out or s in self.reused)]

    @property
    def warnings(self) -> list[str]:
        return [warning for record in self.records.values() for warning in record.warnings]
