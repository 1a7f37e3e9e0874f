"""Single plants of a simulation, for the rules and contracts that name them."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from solvers.arrays import Floats
from warehouse.study.names import plant_key


@dataclass(frozen=True, eq=False)
class Plant:
    """`kind` is the dispatch's, or `imported`. `owners` gives each agent's share of its output.

    `read_mw` gives that output (T, B or 1, S). It is called only if the plant matters, since a
    deck has hundreds. `cost_per_mwh` and `must_run_mw` are (T,), and None where not dispatched.
    With a `share` below 1, this is one owner's part of a plant.
    """

    name: str
    kind: str
    zone: str | None
    owners: Mapping[str, float]
    read_mw: Callable[[], Floats]
    cost_per_mwh: Floats | None = None
    must_run_mw: Floats | None = None
    share: float = 1.0

    def overlaps(self, other: "Plant") -> bool:
        apart = max(self.share, other.share) < 1 and self.owners != other.owners
        return (self.name, self.kind) == (other.name, other.kind) and not apart


@dataclass(frozen=True, eq=False)
class PlantRegister:
    plants: Sequence[Plant] = field(default_factory=list)

    def named(self, name: str) -> list[Plant]:
        """The plant of that name; else those of a zone total such as `hydro SE`, or of an owner."""
        imported, own, totals, owned = (index.get(plant_key(name), []) for index in self._indexes)
        # A generator's imported total stands beside whatever it owns of the dispatch.
        is_generator = any(plant.name in plant.owners for plant in imported)
        return imported + owned if is_generator else imported or own or totals or owned

    @cached_property
    def _indexes(self) -> list[dict[str, list[Plant]]]:
        imported, own, totals, owned = (defaultdict[str, list[Plant]](list) for _ in range(4))
        for plant in self.plants:
            (own if plant.zone else imported)[plant_key(plant.name)].append(plant)
            if plant.zone:
                totals[plant_key(f"{plant.kind} {plant.zone}")].append(plant)
                for owner, share in plant.owners.items():
                    owned[plant_key(owner)].append(_part_of(plant, owner, share))
        return [imported, own, totals, owned]


def _part_of(plant: Plant, owner: str, share: float) -> Plant:
    def read_mw() -> Floats:
        return np.multiply(share, plant.read_mw())

    return replace(plant, owners={owner: 1.0}, read_mw=read_mw, share=share)
