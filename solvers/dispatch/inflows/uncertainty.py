"""What is random in the dispatch: each month's equally likely openings, and paths through them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from solvers.arrays import Floats, Integers
from solvers.dispatch.inflows.forecast import KnownInflow, with_known
from solvers.dispatch.inflows.lognormal import above_floor


@dataclass(frozen=True)
class Lognormal:
    """Noise above a floor, by series. The (opening, series) `independent` normals, times the
    (series, series) `mixing`, are correlated."""

    floor_mw: Floats
    deviation_mw: Floats
    mixing: Floats
    independent: Floats

    @property
    def parameters(self) -> Floats:
        """(opening, 3, series): the last three arguments of `above_floor`."""
        normal = self.independent @ self.mixing
        return np.stack(np.broadcast_arrays(self.floor_mw, self.deviation_mw, normal), axis=1)


@dataclass(frozen=True)
class Openings:
    """One month's outcomes.

    Opening k has inflow `base_mw[k] + scale[k] * Σ_l lag_weight[l] * past[l]`, where `past[0]` is
    last month's inflow. That is linear in the past, which keeps the future cost convex.
    `base_mw` and `scale` are (opening, series), `lag_weight` is (lag, series) and
    `capacity_factor` is (opening, profile, block). `usual_forecast_mw` is a usual value of that
    sum, for openings whose `base_mw` alone would not tell wet from dry.

    With `lognormal`, that line is only the mean, and the noise takes its shape from it.
    """

    base_mw: Floats
    scale: Floats
    lag_weight: Floats
    capacity_factor: Floats
    usual_forecast_mw: Floats | float = 0.0
    lognormal: Lognormal | None = None

    def __len__(self) -> int:
        return len(self.base_mw)

    @property
    def typical_mw(self) -> Floats:
        """(opening, series) values that order the openings as their inflows would."""
        return self._inflow_mw(self.usual_forecast_mw)

    def inflow_mw(self, past_mw: Floats) -> Floats:
        """(opening, series), each after its own (lag, series) past."""
        return self._inflow_mw((past_mw * self.lag_weight).sum(axis=1))

    def expected_mw(self, past_mw: Floats) -> Floats:
        """(path, series): the mean inflow after each (lag, series) past."""
        from_past_mw = (past_mw * self.lag_weight).sum(axis=1)
        line = self.base_mw.mean(axis=0) + self.scale.mean(axis=0) * from_past_mw
        return np.maximum(line, self.lognormal.floor_mw) if self.lognormal else line

    def _inflow_mw(self, from_past_mw: Floats | float) -> Floats:
        line = self.base_mw + self.scale * from_past_mw
        if self.lognormal is None:
            return line
        return above_floor(line, *self.lognormal.parameters.swapaxes(0, 1))

    def taken(self, chosen: Integers) -> "Openings":
        noise = self.lognormal
        return replace(
            self,
            base_mw=self.base_mw[chosen],
            scale=self.scale[chosen],
            capacity_factor=self.capacity_factor[chosen],
            lognormal=noise and replace(noise, independent=noise.independent[chosen]),
        )

    def drawn(self, count: int, random: np.random.Generator) -> "Openings":
        """One for each of `count` paths, using the openings as evenly as that allows.

        Lognormal noise is drawn afresh, with one normal from each of `count` equally likely
        ranges. It takes the capacity factors of the opening that is nearest.
        """
        if (noise := self.lognormal) is None:
            return self.taken(random.permutation(np.resize(random.permutation(len(self)), count)))
        ranges = np.tile(np.arange(count)[:, None], len(noise.mixing))
        fresh = ndtri((random.permuted(ranges, axis=0) + random.random(ranges.shape)) / count)
        nearness = fresh @ noise.independent.T - (noise.independent**2).sum(axis=1) / 2
        nearest = self.taken(nearness.argmax(axis=1))
        return replace(nearest, lognormal=replace(noise, independent=fresh))


@dataclass(frozen=True)
class Uncertainty:
    """The openings of each month, and the (lag, series) inflows before the first.

    The months of `by_plant` are drawn from it instead. Its series are plants' flows, in m³/s.
    """

    openings: tuple[Openings, ...]
    past_inflow_mw: Floats
    by_plant: "Uncertainty | None" = None


@dataclass(frozen=True)
class Scenarios:
    """Paths to simulate.

    `inflow_mw` is (scenario, month, series) and `capacity_factor` is (scenario, month, profile,
    block). `labels` count from 1, or are the first years of historical sequences.
    `plant_inflow_m3s` is (scenario, month, plant), for the months that run plant by plant.
    """

    labels: Integers
    inflow_mw: Floats
    capacity_factor: Floats
    plant_inflow_m3s: Floats | None = None

    def __len__(self) -> int:
        return len(self.labels)

    def drivers(self, month: int) -> tuple[Floats, Floats]:
        """By scenario: the inflows and capacity factors that the month's stage takes."""
        by_plant = self.plant_inflow_m3s
        inflow = by_plant if by_plant is not None and month < by_plant.shape[1] else self.inflow_mw
        return inflow[:, month], self.capacity_factor[:, month]

    def part(self, some: slice) -> "Scenarios":
        return replace(self, **{name: a[some] for name, a in vars(self).items() if a is not None})


def remember(past_mw: Floats, inflow_mw: Floats) -> Floats:
    """The (path, lag, series) past, one month later."""
    return np.concatenate([inflow_mw[:, None], past_mw], axis=1)[:, : past_mw.shape[1]]


def follow(
    uncertainty: Uncertainty,
    taken: list[Openings],
    known: Sequence[KnownInflow] = (),
    first: Scenarios | None = None,
) -> Scenarios:
    """The paths on which number k has opening k of what is `taken` for each month.

    They go on from the `first` months, if those are given.
    """
    count = len(taken[0])
    past, inflows = np.repeat(uncertainty.past_inflow_mw[None], count, axis=0), []
    factors = np.stack([own.capacity_factor for own in taken], axis=1)
    for month, (openings, own) in enumerate(zip(uncertainty.openings, taken, strict=True)):
        if first and month < first.inflow_mw.shape[1]:
            inflow_mw, factors[:, month] = (
                first.inflow_mw[:, month],
                first.capacity_factor[:, month],
            )
        else:
            inflow_mw = own.inflow_mw(past)
            if known:
                inflow_mw = with_known(known, month, inflow_mw, openings.expected_mw(past))
        inflows.append(inflow_mw)
        past = remember(past, inflow_mw)
    by_plant = first.plant_inflow_m3s if first else None
    return Scenarios(np.arange(1, count + 1), np.stack(inflows, axis=1), factors, by_plant)


def sample_scenarios(
    uncertainty: Uncertainty,
    count: int,
    seed: int,
    known: Sequence[KnownInflow] = (),
    first: Scenarios | None = None,
) -> Scenarios:
    """The draws do not depend on what is `known`, so two forecasts differ by nothing else."""
    random = np.random.default_rng([seed, 1])
    taken = [each.drawn(count, random) for each in uncertainty.openings]
    return follow(uncertainty, taken, known, first)


def overwritten(
    scenarios: Scenarios,
    uncertainty: Uncertainty,
    known: Sequence[KnownInflow],
    first: Scenarios | None = None,
) -> Scenarios:
    """With the `first` months and what is `known`, and the later months as they were."""
    inflow_mw = scenarios.inflow_mw.copy()
    past = np.repeat(uncertainty.past_inflow_mw[None], len(scenarios), axis=0)
    given = first.inflow_mw if first else inflow_mw[:, :0]
    inflow_mw[:, : given.shape[1]] = given
    for month in range(max((each.month + 1 for each in known), default=0)):
        if month >= given.shape[1]:
            expected_mw = uncertainty.openings[month].expected_mw(past)
            inflow_mw[:, month] = with_known(known, month, inflow_mw[:, month], expected_mw)
        past = remember(past, inflow_mw[:, month])
    by_plant = first.plant_inflow_m3s if first else None
    return replace(scenarios, inflow_mw=inflow_mw, plant_inflow_m3s=by_plant)
