"""A stage's maps in compiled code: from state and inflow to effects, and their slopes back."""

from typing import NamedTuple

from solvers.arrays import Floats
from solvers.dispatch.simplex.lanes import Pointer, add_multiple, address, advanced, fill, inlined
from solvers.dispatch.stage.links import Map


class Links(NamedTuple):
    """These fields of a `Stage`."""

    by_state: Map
    by_inflow: Map
    varying: int
    first_row: int
    first_width: int
    first_forecast: int
    effects: int


class Terms(NamedTuple):
    """A `Map`, and each term's `last_slope`: that at the values that it was last given."""

    size: int
    source: Pointer
    target: Pointer
    first: Pointer
    start: Pointer
    intercept: Pointer
    slope: Pointer
    last_slope: Pointer


@inlined
def terms_of(given: Map, last_slope: Pointer) -> Terms:
    return Terms(
        len(given.source), address(given.source), address(given.target), address(given.first),
        address(given.start), address(given.intercept), address(given.slope), last_slope,
    )  # fmt: skip


@inlined
def add_terms(terms: Terms, values: Pointer, effects: Pointer) -> None:
    for t in range(terms.size):
        value, line = values[terms.source[t]], terms.first[t + 1] - 1
        while value < terms.start[line]:
            line -= 1
        effects[terms.target[t]] += terms.intercept[line] + terms.slope[line] * value
        terms.last_slope[t] = terms.slope[line]


@inlined
def add_transposed(terms: Terms, by_effect: Pointer, by_value: Pointer) -> None:
    for t in range(terms.size):
        by_value[terms.source[t]] += terms.last_slope[t] * by_effect[terms.target[t]]


@inlined
def weigh_openings(
    rank_weight: Floats, values: Pointer, slopes: Pointer, stride: int, size: int
) -> float:
    """The risk-adjusted value. Its slopes go in a spare row of the (opening, effect) `slopes`."""
    openings, value = len(rank_weight), 0.0
    mean, is_neutral = advanced(slopes, openings * stride), rank_weight[0] == rank_weight[-1]
    fill(mean, size, 0.0)
    for k in range(openings):
        rank = 0
        for other in range(0 if is_neutral else openings):
            rank += (values[other] > values[k]) | ((values[other] == values[k]) & (other < k))
        value += rank_weight[rank] * values[k]
        add_multiple(mean, advanced(slopes, k * stride), size, rank_weight[rank])
    return value
