"""How a rule that spans rows, tables or settings is declared."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from warehouse.errors import Problem

if TYPE_CHECKING:
    from warehouse.ingest.study_inputs import StudyInputs

# The asset check that reports the rule: nothing missing, names known, or values that agree.
Family = Literal["completeness", "references", "consistency"]
FindProblems = Callable[["StudyInputs"], Iterable[Problem]]


@dataclass(frozen=True)
class Rule:
    family: Family
    tables: tuple[str, ...]
    find_problems: FindProblems


def rule(family: Family, *tables: str) -> Callable[[FindProblems], Rule]:
    """Declare a rule over `tables`: all that it reads.

    It runs when the study has the first of them (always, if none is named), and ends where it asks
    for a table, column or setting that is faulty. So a rule meets well-typed rows, and one fault
    is reported once.
    """
    return lambda find_problems: Rule(family, tables, find_problems)
