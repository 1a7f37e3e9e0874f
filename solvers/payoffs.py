"""What a contract pays its buyer at spot, block by block.

Shapes are written with Z zones, T months, B load blocks and S scenarios.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from solvers.arrays import Floats
from solvers.errors import ModelInputError


class Kind(StrEnum):
    FORWARD = "forward"
    CALL = "call"
    PUT = "put"
    COLLAR = "collar"
    AS_PRODUCED = "as_produced"
    AVAILABILITY = "availability"
    INCENTIVISED = "incentivised"


@dataclass(frozen=True, eq=False)
class PlantOutput:
    """A plant as its contracts see it. `owners` gives each agent's share of it.

    `per_firm_mw` is its output, or its allocation from the hydro pool, over its `firm_mw`. That
    and `cost_per_mwh` broadcast against the spot prices.
    """

    name: str
    per_firm_mw: Floats
    cost_per_mwh: Floats
    firm_mw: Floats
    owners: Mapping[str, float]


@dataclass(frozen=True)
class Payoff:
    """`strike` is a collar's lower one, or the running cost in an availability contract.

    `discount` is what incentivised energy saves a consumer in wire charges, per MWh.
    """

    kind: Kind = Kind.FORWARD
    strike: float | None = None
    upper_strike: float | None = None
    plant: PlantOutput | None = None
    discount: float = 0.0

    @property
    def backing(self) -> float:
        """What one MW counts for against firm energy and the obligation."""
        return 0.0 if self.kind in (Kind.CALL, Kind.PUT) else 1.0

    @property
    def key(self) -> tuple[object, ...]:
        """Equal for payoffs that pay the same."""
        plant = self.plant and (self.plant.name, self.plant.firm_mw.tobytes())
        return self.kind, self.strike, self.upper_strike, plant, self.discount

    def per_mwh(self, spot: Floats) -> Floats:
        """
        >>> Payoff(Kind.COLLAR, 100, 300).per_mwh(np.array([60.0, 120, 500])).tolist()
        [-40.0, 0.0, 200.0]
        """
        strike = self.strike or 0.0
        match self.kind:
            case Kind.CALL:
                return np.maximum(spot - strike, 0)
            case Kind.PUT:
                return np.maximum(strike - spot, 0)
            case Kind.COLLAR:
                return spot - np.clip(spot, strike, self.upper_strike)
            case Kind.AS_PRODUCED | Kind.AVAILABILITY:
                assert self.plant is not None
                cost = self.plant.cost_per_mwh if self.strike is None else strike
                margin = spot - cost if self.kind == Kind.AVAILABILITY else spot
                return margin * self.plant.per_firm_mw
        return spot

    def with_output(self, change: Callable[[Floats], Floats]) -> "Payoff":
        """The same terms, with `change` applied to the plant's output and cost."""
        if (plant := self.plant) is None:
            return self
        output, cost = change(plant.per_firm_mw), change(plant.cost_per_mwh)
        return replace(self, plant=replace(plant, per_firm_mw=output, cost_per_mwh=cost))


FORWARD = Payoff()


@dataclass(frozen=True, eq=False)
class SpotGrid:
    """`prices` is (Z, T, B, S) and `hours` (T, B). A block that a month lacks has no hours."""

    prices: Floats
    hours: Floats
    blocks: tuple[str, ...]

    def in_blocks(self, blocks: Sequence[str] = ()) -> Floats:
        """(B,): 1 in the named blocks, or in all if none is named."""
        for name in set(blocks) - set(self.blocks):
            known = ", ".join(self.blocks)
            raise ModelInputError(f"The spot prices have no block '{name}', but only {known}.")
        return np.array([float(not blocks or block in blocks) for block in self.blocks])

    def delivery_hours(self, blocks: Sequence[str] = ()) -> Floats:
        """(T,)."""
        return self.hours @ self.in_blocks(blocks)

    def value_per_mw(self, zone: int, payoff: Payoff, blocks: Sequence[str] = ()) -> Floats:
        """(T, S): what one MW in those blocks pays its buyer in each month, undiscounted."""
        hours = self.hours * self.in_blocks(blocks)
        return np.einsum("tb,tbs->ts", hours, payoff.per_mwh(self.prices[zone]))

    def over_month(self, per_hour: Floats) -> Floats:
        """A rate (T, B or 1, S) as each month's total (T, S)."""
        return (per_hour * self.hours[:, :, None]).sum(axis=1)

    def monthly_mean(self, per_hour: Floats) -> Floats:
        return self.over_month(per_hour) / self.hours.sum(axis=1, keepdims=True)
