"""The risks that a study can `accept`. Each is refused until then, and is a warning afterwards.

A risk belongs here only if no other key settles it.
"""

from collections.abc import Collection
from dataclasses import replace

from warehouse.errors import Problem

RISKS = {
    "dead_end_lines": "Lines to a zone with no demand or plant, through which nothing can pass",
    "deck_omissions": "A deck that lacks data, or uses what Lastro does not model",
    "deck_start": "A study that starts in another month than its deck, with the deck's storage",
    "deck_demand": "`renewables` beside a deck's small plants; or a study's own demand that is "
    "net of them, so that they are left out",
    "doubtful_variable": "A file that may hold another variable than the input that it is given as",
    "other_currency": "Prices stated in another currency than the study's, taken as they are",
    "edited_results": "Results that differ from the means or the header in their own file",
    "equal_scenarios": "DECOMP's scenarios as equally likely, with no `scenario_probabilities`",
    "equal_susceptances": "Congestion on a loop of the dispatch's lines, with no real susceptances",
    "fixed_water_values": "A link valued without a full dispatch, perhaps several times too high",
    "flat_pool_members": "Members of the hydro pool with no seasonal shape, beside some with one",
    "flat_within_month": "Contracts that pay by load block, against flat load and generation",
    "fractions": "Shares that are all 1 or less under a header with %, as fractions",
    "gross_of_transfer_costs": "Benefits of trade that leave out the cost of using the lines",
    "ignored_column": "A column that is ignored, though its header is nearly that of one of ours",
    "limits_on_means": "A floor or cap applied to monthly means, though hours or weeks pass it",
    "missing_rows": "A pool member, agent, investment or whole table that is absent in some year",
    "outdated_inflows": "An inflow model that cannot follow on from the month before the start",
    "part_of_pool": "A `hydro_pool` without some of the study's hydro, whose GSF is its own",
    "pool_beside_generation": "A pool member with no generation, paid on top of its owner's",
    "plain_expansion": "An expansion that does not follow `make_whole` or the corrected prices",
    "plain_lines": "Trade, links or congestion without the lines' limits by block and by group",
    "pooled_edits": "Reservoirs that differ from their plants, and count only in pooled months",
    "raw_deck_prices": "A book valued on the uncorrected prices of a deck that asks for "
    "plant-by-plant months, which can be well above the market's",
    "repeated_contracts": "Rows of a book that are alike in every cell, name included, all counted",
    "stale_errors": "A `correction` learnt from another study's hindcast that is stale",
    "unconverged_prices": "Markets, books and links valued on a dispatch that failed `converged`",
    "unrelated_scenarios": "Imported scenarios paired with the dispatch's by number alone",
    "unusual_gsf": "A mean GSF outside 0.6 to 1.4",
    "unusual_sizes": "Tables whose sizes are so far apart that one seems to be in another unit",
}


def judged(problem: Problem, accepted: Collection[str]) -> Problem:
    """A problem that names a `risk` is a warning if that is accepted, and an error if not."""
    if problem.risk is None:
        return problem
    if problem.risk not in RISKS:
        raise KeyError(f"The risk {problem.risk} is not declared")
    if problem.risk in accepted:
        return replace(problem, severity="warning")
    way_out = f"To go on as it is, add {problem.risk} to the study's `accept`"
    fix = f"{problem.fix.removesuffix('.')}. {way_out}" if problem.fix else way_out
    return replace(problem, fix=fix.replace("?. ", "? "), severity="error")
