"""A check, and what came of it."""

from dataclasses import dataclass

from warehouse.errors import Problem


@dataclass(frozen=True)
class Check:
    """A failed `blocking` check stops publication. Any other publishes with a warning."""

    name: str
    description: str
    blocking: bool = True

    def outcome(self, passed: bool, detail: str) -> "CheckOutcome":
        """`detail` gives the measured figure beside its limit, whether or not it passed."""
        return CheckOutcome(self, bool(passed), detail)


@dataclass(frozen=True)
class CheckOutcome:
    check: Check
    passed: bool
    detail: str
    problems: tuple[Problem, ...] = ()
