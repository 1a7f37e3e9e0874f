"""One step of migration: where consumers come to rest within reach of the present state.

Consumers move the way they gain, as far as the step limit allows. The step knows two things that
can stop them sooner. One is a price jump that earlier states have revealed: there it takes the mix
of the prices on either side that leaves the last mover indifferent. The other is a bill that turns
against them as they move, which it extends along its slope.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from solvers.arrays import Floats
from solvers.complementarity import rest_point
from solvers.equilibrium.allocation import switching_costs
from solvers.legacy.contracts import Cleared, ContractMarket
from solvers.legacy.leeway import leeway_at
from solvers.legacy.rationing import Rationing, most_shares
from solvers.legacy.tariffs import set_tariffs
from solvers.legacy.treatments import Treatment, release_rates

# In scaled units, in which a year of one MW at the mean price is worth 1.
INDIFFERENCE = 1e-9
SAME_PLANE = 1e-8
_NO_GAIN = 10 * INDIFFERENCE
# Both are changes of a share.
_NUDGE, _FAR = 1e-6, 1e-6
# A path bends where a share changes its pace by this part of the step limit.
_BEND = 0.3


@dataclass(frozen=True, eq=False)
class Step:
    """`shares` is where it ends, and `change` (movers, Y) the load that it moves, in scaled MW.

    `gains` (movers, Y) is what they expect of their last MW, at `prices`: the mix that should clear
    there. `trend` is the part of that which comes from their bills changing on the way.
    `toll` is what it adds to switching costs.
    """

    shares: Floats
    change: Floats
    gains: Floats
    trend: Floats
    prices: Floats
    toll: float


class Surroundings:
    """The states around `centre`, as far as the prices found so far describe them."""

    def __init__(
        self, contracts: ContractMarket, treatment: Treatment, centre: Cleared, prices: Floats
    ) -> None:
        """Bills are extended along the slopes that they have at `prices`."""
        self.contracts, self.treatment, self.centre = contracts, treatment, centre
        self.market = market = contracts.market
        self._size = market.movable_mw / market.scaling.mw
        self._most = most_shares(market)
        self._rationing = Rationing(market, treatment, centre)
        self._leeway = leeway_at(market, centre.shares)
        self._own_savings = self._savings(centre)
        self._response = self._bill_slopes(centre.at_prices(prices))

        migration = market.leaving @ (centre.shares[market.movers] * market.movable_mw)
        releasing = market.regulated_book.T @ migration >= 0
        self._release_rates = release_rates(market, treatment, migration) * releasing

    def gains(self, known: Cleared) -> Floats:
        """(movers, Y): what moving one more MW would gain here, at that state's prices."""
        rise = known.prices.contracts - self.centre.prices.contracts
        own = self._own_savings + known.slopes.own
        return own + self._savings_per_price @ rise if rise.any() else own

    @cached_property
    def _savings_per_price(self) -> Floats:
        """(movers, Y, K). Tariffs and charges are linear in the prices."""
        prices = self.centre.prices.contracts
        step = self.market.scaling.money_per_mw / self.market.horizon.yearly_hours.mean()
        raised = [
            self._savings(self.centre.at_prices(prices + step * unit))
            for unit in np.eye(len(prices))
        ]
        return (np.stack(raised, axis=-1) - self._own_savings[:, :, None]) / step

    def step(self, known: list[Cleared], limit: float, *, foresee_spirals: bool) -> Step:
        """With `foresee_spirals`, also heed the bills that turn in the movers' favour."""
        market, centre, leeway = self.market, self.centre, self._leeway
        now = centre.shares[market.movers]
        reach = np.minimum([self._most - now, now], limit).clip(min=0) * self._size
        rivals, heights, tilts = self._rivals(known, reach)
        own = self.gains(centre).ravel()
        shifts = np.array([self.gains(each).ravel() - own for each in rivals]).reshape(tilts.shape)

        # A variable for each way in which each share can move, as a part of its reach.
        signs, places = np.repeat([1.0, -1.0], own.size), np.tile(np.arange(own.size), 2)
        best = signs * own[places] + (signs * shifts[:, places]).max(axis=0, initial=0)
        inside = ((now > 0) & (now < self._most)).ravel()[places]
        displaced = leeway.linked[places] | (len(self._rationing.room) > 0)
        useful = (reach.ravel() > 0) & ((best > INDIFFERENCE) | inside | displaced)
        moves = np.eye(own.size)[places[useful]] * (signs * reach.ravel())[useful, None]
        response = self._response if foresee_spirals else self._damping()

        # The calendars' own variables come next. They move no load.
        extra_reach = np.minimum(leeway.most_extra, 2 * limit * leeway.units)
        extras = np.diag(extra_reach)[extra_reach > 0]
        extras = np.vstack([np.zeros((len(moves), len(extra_reach))), extras])
        moves = np.vstack([moves, np.zeros((len(extras) - len(moves), own.size))])
        pull = moves @ (own + leeway.change_gain) + extras @ leeway.extra_gain

        # Then a variable for each rival's weight in the mix, which its plane's depth draws up.
        count = len(moves)
        force = np.append(pull - INDIFFERENCE * np.abs(moves).sum(axis=1), -heights)
        slopes = np.block(
            [
                [moves @ response @ moves.T, moves @ shifts.T],
                [-tilts @ moves.T, np.zeros((len(rivals),) * 2)],
            ]
        )
        # The movers and the mix share no limit, so each side can be scaled by itself.
        for side in (slice(count), slice(count, None)):
            size = np.abs(np.append(slopes[side], force[side])).max(initial=0) or 1.0
            force[side], slopes[side] = force[side] / size, slopes[side] / size
        ruled = leeway.on_change @ moves.T + leeway.on_extra @ extras.T
        binds = ruled.clip(min=0).sum(axis=1) > leeway.room
        scales = np.abs(ruled[binds]).max(axis=1, initial=0)
        limits = np.vstack([self._rationing.rows @ moves.T / limit, ruled[binds] / scales[:, None]])
        rows = np.zeros((count + 1 + len(limits), len(force)))
        rows[:count, :count], rows[count, count:] = np.eye(count), 1
        rows[count + 1 :, :count] = limits
        room = np.append(self._rationing.room.clip(min=0) / limit, leeway.room[binds] / scales)
        found = rest_point(force, slopes, rows, np.append(np.ones(count + 1), room))
        change, mix = (found[:count] @ moves).reshape(now.shape), found[count:]
        if self._rationing.add_violated(change):
            return self.step(known, limit, foresee_spirals=foresee_spirals)

        shares = centre.shares.copy()
        moved = now + np.divide(change, self._size, out=0 * change, where=self._size > 0)
        shares[market.movers] = np.clip(moved.round(12), 0, self._most)
        for index, rules in market.linked_moves.items():
            shares[index] = rules.within_rules(shares[index])
        paid = [
            switching_costs(market, self.contracts.moved_mw(s)) for s in (centre.shares, shares)
        ]
        toll = float((paid[1] - paid[0]).sum() / market.scaling.money)
        prices = centre.prices.contracts
        rises = np.reshape([each.prices.contracts - prices for each in rivals], (-1, len(prices)))
        trend = (response @ change.ravel()).reshape(now.shape)
        gains = (own + mix @ shifts).reshape(now.shape) + trend
        return Step(shares, change, gains, trend, prices + mix @ rises, toll)

    def upsets(self, step: Step, end: Cleared) -> bool:
        """Whether the prices at its end would have stopped a mover, or halved all the gain."""
        expected = (step.gains * step.change).sum() - step.toll
        found, way = self.gains(end) + step.trend, np.sign(step.change)
        stopped = (step.gains * way > _NO_GAIN) & (found * way <= _NO_GAIN)
        return bool(stopped.any() or (found * step.change).sum() - step.toll < expected / 2)

    def is_beyond_gain(self, last: Step) -> bool:
        """Whether the `last` step, which led here, may have gone on after a mover's gain ended.

        Where a gain falls to nothing and stays there, nothing would send that mover back.
        """
        eager = (last.gains - last.trend) * np.sign(last.change) > _NO_GAIN
        moved = np.abs(last.change) > _FAR * self._size
        return bool((eager & moved & (np.abs(self.gains(self.centre)) <= _NO_GAIN)).any())

    def turns_from(self, last: Step, known: list[Cleared], limit: float) -> bool:
        """Whether the step from here goes another way than the `last`, which led here."""
        now = self.centre.shares[self.market.movers]
        onward = self.step(known, limit, foresee_spirals=False).change
        # Those who arrive at a bound on the way stop there, which is no turn.
        room = np.array([self._most - now, now]) * self._size
        expected = np.clip(last.change, -room[1], room[0])
        return bool((np.abs(onward - expected) > _BEND * limit * self._size).any())

    def _rivals(self, known: list[Cleared], reach: Floats) -> tuple[list[Cleared], Floats, Floats]:
        """The states whose prices may clear within reach, and their planes less the centre's."""
        market, centre = self.market, self.centre
        heights = np.array([height(self.contracts, each, centre) for each in known])
        book = np.array([each.slopes.book - centre.slopes.book for each in known])
        tilts = np.array([each.slopes.moved - centre.slopes.moved for each in known])
        tilts -= (market.leaving.T @ market.regulated_book) @ (book * self._release_rates)
        fall = np.maximum(-tilts * reach[0], tilts * reach[1]).sum(axis=(1, 2))
        steep = np.abs(tilts).max(axis=(1, 2)) > SAME_PLANE
        near = np.flatnonzero(steep & (heights < fall) & (heights > -100 * SAME_PLANE))
        distinct = list({(tilts[j].round(9) + 0.0).tobytes(): j for j in near}.values())
        tilts = tilts.reshape(len(known), -1)[distinct]
        return [known[j] for j in distinct], np.maximum(heights[distinct], 0), tilts

    def _savings(self, cleared: Cleared) -> Floats:
        return set_tariffs(self.contracts, cleared, self.treatment).savings(self.market)

    def _bill_slopes(self, here: Cleared) -> Floats:
        """(movers × Y, movers × Y): how each saving changes with each moved MW, at fixed prices.

        A mover changes only the bills of its own distributor and year, so one of each
        distributor's movers is nudged at a time, in every year.
        """
        market, (count, years) = self.market, self._size.shape
        savings = self._savings(here)
        now, rising = here.shares[market.movers], savings + here.slopes.own > 0
        nudges = np.where((rising | (now <= 0)) & (now < 1), _NUDGE, -_NUDGE)
        together = (market.leaving.T @ market.leaving) != 0
        turns, slopes = np.tril(together).sum(axis=1), np.zeros((count, count, years))
        for turn in range(1, turns.max() + 1):
            nudged, shares = turns == turn, here.shares.copy()
            shares[market.movers] += nudges * nudged[:, None]
            change = self._savings(self._hedged_alike(here, shares)) - savings
            moved = (nudges * self._size)[nudged]
            per_mw = np.divide(1, moved, out=0 * moved, where=moved != 0)
            slopes[:, nudged] = change[:, None] * per_mw * together[:, nudged, None]
        return np.einsum("ijy,yz->iyjz", slopes, np.eye(years)).reshape(count * years, -1)

    def _hedged_alike(self, here: Cleared, shares: Floats) -> Cleared:
        """A nearby state, in which a distributor that trades covers the change in what it lacks."""
        market, before = self.market, here.allocation
        moved = self.contracts.moved_mw(shares)
        book, mean = self.contracts.book_mw(moved, self.treatment), market.horizon.yearly_mean.T
        lacked, lacks = (
            market.settled_load_mw(load) @ mean - market.legacy_by_agent(held)
            for load, held in ((before.moved_mw, before.legacy_mw), (moved, book))
        )
        trades = np.abs(before.positions_mw) @ market.yearly_deliveries.T > 0
        extra = np.where(trades, lacks - lacked, lacks.clip(min=0) - lacked.clip(min=0))
        extra *= trades | market.contracting_obligation
        positions = before.positions_mw + np.einsum("ay,ayk->ak", extra, self.contracts.flat_blocks)
        after = replace(before, positions_mw=positions, moved_mw=moved, legacy_mw=book)
        return replace(here, shares=shares, allocation=after)

    def _damping(self) -> Floats:
        """The slopes, less those by which moving makes a mover gain more."""
        return self._response * (np.diag(self._response) < 0)


def height(contracts: ContractMarket, known: Cleared, other: Cleared) -> float:
    """How far the plane of `known` lies above welfare at `other`; zero where its prices clear."""
    market = contracts.market
    moved = (other.shares - known.shares)[market.movers] * market.movable_mw
    book = other.allocation.legacy_mw - known.allocation.legacy_mw
    rise = (known.slopes.moved * moved).sum() + (known.slopes.book * book).sum()
    return float(known.slopes.welfare - other.slopes.welfare + rise / market.scaling.mw)
