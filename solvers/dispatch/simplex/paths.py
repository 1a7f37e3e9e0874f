"""A month's programmes, path by path and opening by opening, shared among threads."""

import numpy as np

from solvers.arrays import Integers
from solvers.compiling import cached_njit
from solvers.dispatch.inflows.lognormal import above_floor
from solvers.dispatch.simplex.cut_rows import (
    CUTS_AT_ONCE,
    Cuts,
    add_opening_terms,
    add_shared_terms,
)
from solvers.dispatch.simplex.effects import (
    Links,
    add_terms,
    add_transposed,
    terms_of,
    weigh_openings,
)
from solvers.dispatch.simplex.handover import (
    FAILED,
    FINISHED,
    NEXT_PATH,
    PATHS_DONE,
    count_up,
    finish,
    has_finished,
)
from solvers.dispatch.simplex.lanes import (
    Pointer,
    add_multiple,
    address,
    advanced,
    aligned,
    copy,
    fill,
    inlined,
    padded,
    pasted,
)
from solvers.dispatch.simplex.optimum import objective, solve
from solvers.dispatch.simplex.piecewise import PiecewiseLp
from solvers.dispatch.simplex.segments import place_columns, write_columns, write_width_slopes
from solvers.dispatch.simplex.tolerances import DUAL_TOLERANCE
from solvers.dispatch.simplex.workspace import Basis, Month, basis_in, memory_needed, month_of
from solvers.dispatch.stage.task import Solutions, Task

# Finding the shared start costs a cold solve, which fewer paths would not repay.
_FEWEST_TO_SHARE_A_START = 3
_above_floor = inlined(above_floor)


@inlined
def _changed(target: Pointer, source: Pointer, count: int) -> bool:
    """Copy, and say whether that made a difference."""
    differ = False
    for i in range(count):
        differ |= target[i] != source[i]
        target[i] = source[i]
    return differ


@inlined
def _write_solution(lp: Month, basis: Basis, cuts: Cuts, out: Solutions, at: int) -> None:
    """Binding cuts are marked as not idle."""
    address(out.value)[at], address(out.future)[at] = objective(lp, basis), basis.x[lp.stored]
    size, rows, count = out.outgoing.shape[2], out.duals.shape[2], out.columns.shape[2]
    for i in range(size):
        outgoing = max(basis.x[i], lp.lowest[i]) if i < lp.stored else cuts.state[i]
        address(out.outgoing)[at * size + i] = outgoing
    copy(advanced(address(out.duals), at * rows), basis.dual, rows)
    if count:
        write_columns(lp, basis, advanced(address(out.columns), at * count), count)
    for slot in range(basis.rows[0] - lp.own_rows):
        # Writing only a change keeps threads off each other's cache lines.
        if -basis.dual[lp.own_rows + slot] > DUAL_TOLERANCE and cuts.idle[basis.loaded[slot]]:
            cuts.idle[basis.loaded[slot]] = 0


@inlined
def _write_state_and_row_slopes(lp: Month, basis: Basis, cuts: Cuts, slopes: Pointer) -> None:
    """The optimum's derivatives in the entries handed on, and then in the rows."""
    size = cuts.state_size
    for slot in range(basis.rows[0] - lp.own_rows):
        if basis.place[lp.own + slot] < 0:
            of_cut = advanced(cuts.by_cut, basis.loaded[slot] * cuts.cut_stride + lp.stored)
            weight = -basis.dual[lp.own_rows + slot]
            add_multiple(advanced(slopes, lp.stored), of_cut, size - lp.stored, weight)
    copy(advanced(slopes, size), basis.dual, lp.own_rows)


@pasted
def _solve_claimed_paths(
    programme: PiecewiseLp, links: Links, task: Task, counters: Integers
) -> bool:
    """Return whether this thread ended the month's last path."""
    outcomes, order, pool, states, out, tangents, may_share_start = task
    paths, incoming = states.shape
    claimed = count_up(counters, NEXT_PATH)
    if claimed >= paths:
        return False
    openings, series, factors = order.shape[1], outcomes.base.shape[1], outcomes.factors.shape[1]
    size, stride = links.first_row, padded(links.effects) + padded(1)
    state_terms, inflow_terms = len(links.by_state.source), len(links.by_inflow.source)
    kept, numbers, integers = memory_needed(programme)
    memory, listed = np.zeros(numbers + kept + padded(1)), np.zeros(2 * integers, np.int64)
    cut_room = padded(pool.held[0] + CUTS_AT_ONCE)
    by_cut = np.zeros(2 * cut_room + padded(1))
    by_opening = np.empty((openings + 1) * stride)
    by_path = np.zeros(2 * stride + series + factors + state_terms + inflow_terms)
    lp, basis = month_of(programme), basis_in(programme, aligned(memory), address(listed))
    first_basis = advanced(aligned(memory), numbers)
    first_listed = advanced(address(listed), integers)

    # The effects of the path's state, then those with an opening's inflow added.
    shared, effects = address(by_path), advanced(address(by_path), stride)
    inflow = advanced(effects, stride)
    factor, widths = advanced(inflow, series), advanced(effects, links.first_width)
    by_state = terms_of(links.by_state, advanced(factor, factors))
    by_inflow = terms_of(links.by_inflow, advanced(factor, factors + state_terms))
    cuts = Cuts(
        pool.held[0], pool.table.shape[1], pool.by_cut.shape[1], size, links.varying,
        address(pool.has_term), address(pool.table), address(pool.by_cut), address(pool.idle),
        effects, aligned(by_cut), advanced(aligned(by_cut), cut_room),
    )  # fmt: skip
    widths_follow_inflow = False
    for t in range(inflow_terms):
        widths_follow_inflow |= by_inflow.target[t] >= links.first_width

    shares_start = may_share_start and paths >= _FEWEST_TO_SHARE_A_START
    is_first, has_start, was_last = True, False, False
    while claimed < paths:
        # This first turn only finds the shared start, and writes nothing.
        seeks_start = shares_start and is_first
        path = 0 if seeks_start else claimed
        fill(shared, links.effects, 0.0)
        copy(advanced(shared, size), address(programme.rhs), lp.own_rows)
        add_terms(by_state, advanced(address(states), path * incoming), shared)
        copy(effects, shared, links.effects)
        add_shared_terms(cuts)
        basis.rows[0], is_warm = lp.own_rows, has_start
        if has_start:
            copy(basis.inverse, first_basis, kept)
            copy(address(listed), first_listed, integers)
        for step in range(1 if seeks_start else openings):
            k = order[path if len(order) > 1 else 0, step]
            base = advanced(address(outcomes.base), k * series)
            scale = advanced(address(outcomes.scale), k * series)
            for s in range(series):
                inflow[s] = base[s] + scale[s] * shared[links.first_forecast + s]
            noise = advanced(address(outcomes.lognormal), 3 * k * series)
            for s in range(outcomes.lognormal.shape[2]):
                inflow[s] = _above_floor(
                    inflow[s], noise[s], noise[series + s], noise[2 * series + s]
                )
            for t in range(inflow_terms):
                effects[by_inflow.target[t]] = shared[by_inflow.target[t]]
            add_terms(by_inflow, inflow, effects)
            moved = _changed(factor, advanced(address(outcomes.factors), k * factors), factors)
            if moved or widths_follow_inflow or step == 0:
                place_columns(lp, basis, factor, widths, is_first, is_warm)
            copy(basis.rhs, advanced(effects, size), lp.own_rows)
            add_opening_terms(lp, basis, cuts)
            is_first, is_warm = False, solve(lp, basis, cuts, is_warm)
            if seeks_start or not is_warm:
                continue
            at = k if openings > 1 else 0
            _write_solution(lp, basis, cuts, out, path * openings + at)
            if tangents.slopes.shape[1]:
                slopes = advanced(address(by_opening), at * stride)
                fill(slopes, links.effects, 0.0)
                _write_state_and_row_slopes(lp, basis, cuts, slopes)
                write_width_slopes(lp, basis, factor, advanced(slopes, links.first_width))
                add_transposed(by_inflow, slopes, advanced(slopes, links.first_forecast))
                for s in range(series):
                    slopes[links.first_forecast + s] *= scale[s]
        if seeks_start:
            has_start = is_warm
            copy(first_basis, basis.inverse, kept)
            copy(first_listed, address(listed), integers)
            continue
        if tangents.slopes.shape[1]:
            values = advanced(address(out.value), path * openings)
            tangent = advanced(address(tangents.slopes), path * (incoming + 1))
            tangent[incoming] = weigh_openings(
                tangents.rank_weight, values, address(by_opening), stride, links.effects
            )
            add_transposed(by_state, advanced(address(by_opening), openings * stride), tangent)
        was_last = count_up(counters, PATHS_DONE) == paths - 1
        claimed = count_up(counters, NEXT_PATH)
    # Pointers do not keep their arrays alive.
    memory[0] = by_cut[0] = by_opening[0] = by_path[0] = listed[0] = 0
    return was_last


@cached_njit(folders_up=1, error_model="numpy", nogil=True)
def solve_paths(
    programme: PiecewiseLp, links: Links, task: Task, before: Integers, counters: Integers
) -> bool:
    """Do the task once the month `before` has finished; False if it has not yet.

    A path starts cold, or from the basis of the first path's first opening. Each thread finds that
    basis for itself, so no result depends on which thread takes which path.
    """
    if not has_finished(before):
        return False
    if before[FAILED]:
        counters[FAILED] = 1
        count_up(counters, FINISHED)
    elif _solve_claimed_paths(programme, links, task, counters):
        finish(counters, task.out.value, task.tangents, task.states)
    return True
