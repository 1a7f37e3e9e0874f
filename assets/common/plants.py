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
    """`owners` gives each agent's share of its output.

    `kind` is the dispatch's, `small`, `imported`, or `rest`: a generator's imports less its single
    plants. One of `hydro_plants` has its `reservoir`.

    `read_mw` gives that output (T, B or 1, S). It is called only if the plant matters, since a
    deck has hundreds. `cost_per_mwh` and `must_run_mw` are (T,), and None where not dispatched.
    With a `share` below 1, this is one owner's part of a plant. Only a dispatched plant has a
    `zone`; an imported total such as `hydro S` has an `imported_zone`.
    """

    name: str
    kind: str
    zone: str | None
    owners: Mapping[str, float]
    read_mw: Callable[[], Floats]
    cost_per_mwh: Floats | None = None
    must_run_mw: Floats | None = None
    share: float = 1.0
    imported_zone: str | None = None
    reservoir: str | None = None

    @property
    def paid_in(self) -> str | None:
        """None for its owner's zone."""
        return self.zone or self.imported_zone

    def overlaps(self, other: "Plant") -> bool:
        apart = max(self.share, other.share) < 1 and self.owners != other.owners
        return (self.name, self.kind) == (other.name, other.kind) and not apart


@dataclass(frozen=True, eq=False)
class PlantRegister:
    plants: Sequence[Plant] = field(default_factory=list)

    def named(self, name: str) -> list[Plant]:
        """The plants of that name or reservoir; else of a total such as `hydro SE`, or an owner."""
        key = plant_key(name)
        return next((index[key] for index in self._indexes if key in index), [])

    def owned_by(self, owner: str) -> list[Plant]:
        return self._indexes[-1].get(plant_key(owner), [])

    @cached_property
    def _indexes(self) -> list[dict[str, list[Plant]]]:
        imported, own, totals, owned = (defaultdict[str, list[Plant]](list) for _ in range(4))
        for plant in self.plants:
            for owner, share in plant.owners.items():
                owned[plant_key(owner)].append(_part_of(plant, owner, share))
            if plant.zone:
                for key in {plant_key(name) for name in (plant.name, plant.reservoir) if name}:
                    own[key].append(plant)
                totals[plant_key(f"{plant.kind} {plant.zone}")].append(plant)
            elif plant.name not in plant.owners:
                imported[plant_key(plant.name)].append(plant)
        # A generator that has imported output goes before a dispatched plant of the same name.
        importers = {plant_key(p.name) for p in self.plants if not p.zone and p.name in p.owners}
        return [imported, {key: owned[key] for key in importers}, own, totals, owned]


def _part_of(plant: Plant, owner: str, share: float) -> Plant:
    def read_mw() -> Floats:
        return np.multiply(share, plant.read_mw())

    return replace(plant, owners={owner: 1.0}, read_mw=read_mw, share=share)
