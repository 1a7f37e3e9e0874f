"""Imported prices that are marginal costs, in a study that holds them within no floor or cap."""

import re

from warehouse.errors import Problem, Severity
from warehouse.ingest.study_inputs import StudyInputs
from warehouse.study.names import fold

_MARGINAL = re.compile(r"(^|_)(cmo|cmg|cmarg|cmgdem|marginal|marginais|newave|decomp|sddp)(_|\d|$)")
# No floor of a spot price is this small a share of its mean.
_FLOORLESS_SHARE = 0.02


def says_marginal_cost(text: str) -> bool:
    return bool(_MARGINAL.search(fold(text)))


def missing_limits(inputs: StudyInputs, marginal_files: list[str]) -> list[Problem]:
    """`marginal_files` are known to hold marginal costs. Other prices may have been limited."""
    study, market = inputs.study, inputs.study.market
    unset = [key for key in ("price_floor", "price_cap") if getattr(market, key) is None]
    ((lowest, mean, highest, file),) = inputs.connection.execute(
        "SELECT min(price), avg(price), max(price), min(source_file) FROM prices"
    ).fetchall()
    if not unset or mean is None or (len(unset) == 1 and not marginal_files):
        return []
    keys = " or ".join(f"market.{key}" for key in unset)
    found = (
        f"The study has no {keys}, so they become spot prices from {lowest:,.2f} to {highest:,.2f}"
    )
    fix = "Set the limits, which move the mean price. For none, set a floor of 0 and a high cap"
    # A contract settles on the limited price, so its value would be wrong.
    severity: Severity = "error" if study.has_portfolio or study.has("quotes") else "warning"
    if marginal_files:
        return [
            Problem(f"These are marginal costs. {found}", fix, marginal_files[0], None, severity)
        ]
    if lowest < _FLOORLESS_SHARE * mean:
        return [Problem(f"These look like marginal costs. {found}", fix, file, None, severity)]
    return []
