"""The gap between the regulated and the free bill as load leaves, and where it comes to rest.

A curve follows one distributor in the first year of the horizon. Its eligible consumers leave in
the order of what they would gain today, equal ones together: first the load that has left at the
outcome, then the rest. All else stays as at the outcome, so a curve has only the shares that the
calendars allow beside the later years'.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np
from scipy.optimize import brentq

from solvers.arrays import Floats
from solvers.equilibrium.allocation import net_migration_mw
from solvers.equilibrium.parts import Role
from solvers.legacy.contracts import Cleared, state_key
from solvers.legacy.iteration import LegacyModel, Outcome
from solvers.legacy.leeway import first_year_range
from solvers.legacy.rationing import affordable_shares, shortfall_mw
from solvers.legacy.treatments import TREATMENTS

_INTERVALS = 20
# Bills closer than this, per MWh, are equal.
_EQUAL = 1e-6
# The same at the outcome, as a share of the bill.
_CERTIFIED = 1e-6
# These three are shares of eligible load.
_ROOT_TOLERANCE = 1e-5
_SLIVER = 1e-6
_SAME_REST_POINT = 1e-3

RestKind = Literal["nobody_leaves", "equal_bills", "supply_limit", "calendar", "everyone_leaves"]


@dataclass(frozen=True)
class GapPoint:
    """Bills per MWh, charges included, of the consumers who are next to leave.

    The free bill includes what they would pay to be rid of the risk that contracts leave them,
    and what leaving adds to their switching costs.
    """

    migration_mw: float
    regulated_bill: float
    free_bill: float

    @property
    def gap(self) -> float:
        return self.regulated_bill - self.free_bill


@dataclass(frozen=True)
class RestPoint:
    """An unstable rest point is a tipping point: load moves away from it on either side."""

    migration_mw: float
    stable: bool
    kind: RestKind


@dataclass(frozen=True)
class GapCurve:
    """Where one consumer's turn ends and the next begins, two points have the same migration.

    `fault` says how the curve contradicts the outcome, if it does.
    """

    distributor: int
    points: list[GapPoint]
    rest_points: list[RestPoint]
    fault: str | None


class GapCurves:
    """Traces the curves of one model. Treatments share what does not depend on the charges."""

    def __init__(self, model: LegacyModel) -> None:
        self.model = model
        self._values: dict[tuple[int, bytes, bytes, bytes], float] = {}

    def of(self, outcome: Outcome) -> list[GapCurve]:
        """A curve for each distributor that has eligible load which may move."""
        market = self.model.market
        if self.model.consumers is None:
            return []
        least, most = first_year_range(market, outcome.state.cleared.shares)
        mw = (most - least > 2 * _SLIVER) * (market.loads_mw @ market.horizon.yearly_mean[0])
        curves = []
        for distributor in market.with_role(Role.DISTRIBUTOR):
            own = [
                i for i in market.with_role(Role.ELIGIBLE) if market.serves[distributor, i] * mw[i]
            ]
            if own:
                curves.append(_Path(self, outcome, distributor, own, least, most).curve())
        return curves

    def free_bill(self, cleared: Cleared, index: int, before: Floats, after: Floats) -> float:
        """What a consumer pays per MWh for its load between two first-year shares (agents,)."""
        market = self.model.market
        cost = self._free_cost(cleared, index, after[index]) - self._free_cost(
            cleared, index, before[index]
        )
        mwh = market.horizon.yearly_energy(market.loads_mw[index])[0]
        return float(cost / (mwh * (after[index] - before[index])))

    def _free_cost(self, cleared: Cleared, index: int, first_year: float) -> float:
        market, shares = self.model.market, np.append(first_year, cleared.shares[index, 1:])
        held = market.legacy_sides[index] @ cleared.allocation.legacy_mw
        key = (index, cleared.prices.contracts.tobytes(), state_key(shares), held.tobytes())
        if key not in self._values:
            assert self.model.consumers is not None
            self._values[key] = self.model.consumers.free_value(cleared, index, shares)
        return -self._values[key] * market.scaling.money


class _Turn(NamedTuple):
    """Equal consumers go from the shares `before` to those `after`, both (agents,)."""

    members: list[int]
    before: Floats
    after: Floats


class _Path:
    """Positions along it are the share of the distributor's eligible load that has left."""

    def __init__(
        self,
        curves: GapCurves,
        outcome: Outcome,
        distributor: int,
        eligible: list[int],
        least: Floats,
        most: Floats,
    ) -> None:
        self.curves, self.outcome, self.distributor = curves, outcome, distributor
        self.model, self.treatment = curves.model, TREATMENTS[outcome.treatment]
        market, today, self.least = self.model.market, outcome.trace[0][0].cleared, least
        served = [i for i in market.with_role(Role.ELIGIBLE) if market.serves[distributor, i]]
        affordable = affordable_shares(market)[[market.movers.index(i) for i in served], 0]
        self.starts_by_rule = bool((least[served] > _SLIVER).any())
        self.ends_by_rule = bool((most[served] < affordable - _SLIVER).any())
        bills = {index: curves.free_bill(today, index, 0 * most, most) for index in eligible}
        tiers: list[list[int]] = []
        for index in sorted(eligible, key=lambda each: bills[each]):
            if not tiers or bills[index] > bills[tiers[-1][0]] + _EQUAL:
                tiers.append([])
            tiers[-1].append(index)
        reached = outcome.state.cleared.shares[:, 0]
        self.turns = [
            _Turn(members, before, after)
            for before, after in ((least, reached), (reached, most))
            for tier in tiers
            if (members := [index for index in tier if after[index] > before[index] + _SLIVER])
        ]
        mw = self.model.market.loads_mw @ self.model.market.horizon.yearly_mean[0]
        edges = np.cumsum(
            [0, *(mw[own] @ (after - before)[own] for own, before, after in self.turns)]
        )
        self.edges, self.eligible_mw = edges / edges[-1], float(edges[-1])
        self.reached = float(mw[eligible] @ (reached - least)[eligible] / edges[-1])

    def curve(self) -> GapCurve:
        start, end = self._supply_limit(0.0), self._supply_limit(1.0)
        grid = np.linspace(0, 1, _INTERVALS + 1)
        stops: list[tuple[float, int]] = []
        for turn, (first, last) in enumerate(pairwise(self.edges)):
            if (first < end - _SLIVER or not stops) and last >= start:
                first, last = max(first, start), min(last, end)
                inside = grid[(grid > first + 1e-9) & (grid < last - 1e-9)]
                stops += [(position, turn) for position in sorted({first, *inside, last})]
        points = [self._point(*stop) for stop in stops]
        leaving = [
            self._pull(stop[0], point) > 0 for stop, point in zip(stops, points, strict=True)
        ]

        kind: RestKind = "calendar" if self.starts_by_rule else "nobody_leaves"
        rests = [] if leaving[0] else [RestPoint(points[0].migration_mw, True, kind)]
        for (before, turn), (after, next_turn), was, now in zip(
            stops, stops[1:], leaving, leaving[1:], strict=False
        ):
            if was != now:
                root = before if turn != next_turn else self._root(before, after, turn)
                rests.append(RestPoint(self._migration_mw(root), was, "equal_bills"))
        if leaving[-1]:
            kind = "calendar" if self.ends_by_rule else "everyone_leaves"
            kind = "supply_limit" if end < 1 else kind
            rests.append(RestPoint(points[-1].migration_mw, True, kind))
        return GapCurve(self.distributor, points, rests, self._fault(rests))

    def _pull(self, position: float, point: GapPoint) -> float:
        """Positive where load leaves. The outcome's bills are equal only as far as certified."""
        at_outcome = abs(position - self.reached) < _SLIVER
        return point.gap - (_CERTIFIED * abs(point.free_bill) if at_outcome else _EQUAL)

    def _fault(self, rests: list[RestPoint]) -> str | None:
        """Net migration went from zero to the outcome, so no other rest point may lie between.

        Unless a calendar links the years: they then moved together, and not along this curve.
        """
        name = self.model.market.agents[self.distributor].name
        reached, near = self._migration_mw(self.reached), _SAME_REST_POINT * self.eligible_mw
        stable = [rest.migration_mw for rest in rests if rest.stable]
        ends = f"migration from '{name}' ends at {reached:,.1f} MW"
        passed = [mw for mw in stable if -near < mw < reached - near]
        if passed and not self.model.market.linked_moves:
            return f"{ends}, but its gap curve rests first at {passed[0]:,.1f} MW"
        if min(abs(mw - reached) for mw in stable) > near:
            return f"{ends}, where its gap curve has no stable rest point"
        return None

    def _root(self, before: float, after: float, turn: int) -> float:
        def excess(position: float) -> float:
            return self._pull(position, self._point(position, turn))

        # A price jump at the outcome would take a long search to find again.
        for end, beside in ((after, after - _ROOT_TOLERANCE), (before, before + _ROOT_TOLERANCE)):
            if abs(end - self.reached) < _SLIVER and excess(end) * excess(beside) <= 0:
                return end
        return float(brentq(excess, before, after, xtol=_ROOT_TOLERANCE))

    def _shares(self, position: float) -> Floats:
        shares = self.outcome.state.cleared.shares.copy()
        for own, _, _ in self.turns:
            shares[own, 0] = self.least[own]
        for (own, before, after), (first, last) in zip(
            self.turns, pairwise(self.edges), strict=True
        ):
            if position > first:
                gone = min((position - first) / (last - first), 1)
                shares[own, 0] = (before + gone * (after - before))[own]
        return shares

    def _migration_mw(self, position: float) -> float:
        market, moved = self.model.market, self.model.contracts.moved_mw(self._shares(position))
        return float(market.serves[self.distributor] @ net_migration_mw(market, moved)[:, 0])

    def _point(self, position: float, turn: int) -> GapPoint:
        at_outcome, (own, before, after) = abs(position - self.reached) < _SLIVER, self.turns[turn]
        state = (
            self.outcome.state
            if at_outcome
            else self.model.state(self._shares(position), self.treatment)
        )
        bills = [self.curves.free_bill(state.cleared, index, before, after) for index in own]
        regulated, migrated, _ = state.tariffs.charges[:, self.distributor, 0]
        return GapPoint(
            self._migration_mw(position),
            float(state.tariffs.tariff[self.distributor, 0] + regulated),
            float(np.mean(bills) + migrated),
        )

    def _supply_limit(self, end: float) -> float:
        """The position nearest that `end` of the path that firm energy can back."""

        def lacking_mw(position: float) -> float:
            shares = self._shares(position)
            return float(shortfall_mw(self.model.contracts, self.treatment, shares)[0])

        allowed = max(lacking_mw(self.reached), 0) + 1e-10 * self.model.market.scaling.mw
        if lacking_mw(end) <= allowed:
            return end
        return float(brentq(lambda at: lacking_mw(at) - allowed, self.reached, end, xtol=1e-13))
