"""The numbers in a step's headline figures and checks, which are stored as people read them."""

import re
from collections.abc import Iterator, Mapping

Numbers = dict[str, float | int]

_NUMBER = r"([-+]?\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?)"
# A figure that is a number, with a unit or a remark in brackets.
_LEADING = re.compile(rf"{_NUMBER}(%| MW)?(?: \(.*\))?")
_IN_FIGURES = {
    "lowest": rf"^(?:prices from )?{_NUMBER} to ",
    "highest": rf"^(?:prices from )?\S+ to {_NUMBER}",
    "premium": rf"\(premium {_NUMBER}",
    "standard error": rf"; standard error {_NUMBER}",
    "regulated bill": rf"; regulated bill {_NUMBER}",
    "iterations": rf" after {_NUMBER} iterations",
    "gap (%)": rf", gap {_NUMBER}%",
}
_IN_CHECKS = {
    "Errors": rf"^{_NUMBER} errors?, ",
    "Warnings": rf"^\S+ errors?, {_NUMBER} warning",
    "Rows": rf"^{_NUMBER} rows in ",
    "Largest error": rf"(?:^[Ll]argest (?:error|excess|gap)|^off by|differ by up to) {_NUMBER}",
    "Largest regret": rf"^largest regret {_NUMBER}",
    "Largest imbalance": rf", largest imbalance {_NUMBER}",
    "Limit": rf"; the limit is {_NUMBER}|; {_NUMBER} allowed",
    "Share of the limit": rf" costs is {_NUMBER} of what ",
    "Iterations": rf"(?:^After|^The last half of|to rest, within) {_NUMBER} iterations",
    "Gap (%)": rf" the policy costs {_NUMBER}%",
    "Price move (%)": rf" marginal cost by up to {_NUMBER}%",
    "Tolerance (%)": rf"tolerance (?:of )?{_NUMBER}%",
    "Mean drought (months)": rf"^Droughts last {_NUMBER} months",
    "Negative inflow (%)": rf"negative inflows are at most {_NUMBER}%",
    "Flagged": rf"^(?:In )?{_NUMBER} of \S+ (?:slices|states|markets) ",
}


def figures_with_numbers(figures: Mapping[str, object]) -> dict[str, object]:
    """Each figure as a number if it is one, with the other numbers in its words, and the words."""
    found: dict[str, object] = {}
    for label, value in figures.items():
        if not isinstance(value, str):
            found[label] = getattr(value, "item", lambda v=value: v)()
            continue
        if leading := _LEADING.fullmatch(value):
            unit = f" ({leading[2].strip()})" if leading[2] else ""
            found[f"{label}{unit}"] = _number(leading[1])
        found |= {f"{label}, {name}": number for name, number in _find(_IN_FIGURES, value)}
        if not leading or value.endswith(")"):
            found[f"{label}, in words" if leading else label] = value
    return found


def check_numbers(passed: bool, detail: str) -> Numbers:
    return {"Passed": int(passed), **dict(_find(_IN_CHECKS, detail))}


def _find(patterns: Mapping[str, str], text: str) -> Iterator[tuple[str, float]]:
    for name, pattern in patterns.items():
        if found := re.search(pattern, text):
            yield name, _number(next(filter(None, found.groups())))


def _number(text: str) -> float:
    return float(text.replace(",", ""))
