"""Why the mark differs, where one side was explained from the other."""

from warehouse.report.comparison.sides import Side
from warehouse.report.sections.attribution import effect_totals
from warehouse.wording import translated

ATTRIBUTION = "attribution"


def attribution_rows(a: Side, b: Side) -> list[dict[str, object]]:
    """Each effect's `change`, which add up to that of the mark from `a` to `b`."""
    for earlier, later, sign in ((a, b, 1), (b, a, -1)):
        if _is_previous(earlier, later):
            return [
                {"measure": ATTRIBUTION, "subject": translated(str(effect)), "unit": "currency"}
                | {"change": sign * total + 0.0}
                for effect, total in effect_totals(later.results).items()
            ]
    return []


def _is_previous(earlier: Side, later: Side) -> bool:
    """By its mark as well as its name, since it may have run again."""
    named, own = (
        later.results.row("FROM previous_mark"),
        earlier.results.row("FROM portfolio_summary"),
    )
    if not (named and own and later.results.has("mark_attribution")):
        return False
    is_same = (named.previous_study, named.first_period) == (
        earlier.results.study,
        own.first_period,
    )
    return bool(is_same and abs(own.mark_to_market - named.mark_to_market) < 0.005)
