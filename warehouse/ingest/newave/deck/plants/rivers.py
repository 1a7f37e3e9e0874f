"""The real plants of a deck, and the rivers between them.

A fictitious plant only carries a real twin's water into another reservoir's cascade.
"""

import numpy as np

from warehouse.ingest.newave.deck.cascade import Cascade, Plant


class Rivers:
    """`real` are positions in the deck's plants, and other arrays run over them.

    `twin` has, for each of the deck's plants, the real one that it is or stands for.
    `below[p, q]` is one if q is p or is downstream of it.
    """

    def __init__(self, cascade: Cascade) -> None:
        self.real = [n for n, plant in enumerate(cascade.plants) if not plant.is_fictitious]
        self.plants = [cascade.plants[n] for n in self.real]
        names = cascade.unique_names()
        self.names = [names[n] for n in self.real]
        self.position = {plant.code: n for n, plant in enumerate(self.plants)}
        self.twin = np.array([self._twin(plant) for plant in cascade.plants])
        self.downstream = np.array([self._next(cascade, n) for n in range(len(self.real))])
        self.below = np.zeros((len(self.real), len(self.real)))
        for start in range(len(self.real)):
            course = [start]
            while (lower := self.downstream[course[-1]]) >= 0:
                if lower in course:
                    loop = " to ".join(
                        self.names[n] for n in [*course[course.index(lower) :], lower]
                    )
                    fix = "Mend the code of the plant downstream"
                    raise self.plants[lower].record.error(f"The cascade has a loop: {loop}", fix)
                course.append(lower)
            self.below[start, course] = 1

    def incremental(self, natural_m3s: np.ndarray) -> np.ndarray:
        """Flows less those of the plants just upstream. The last axis is of the real plants."""
        feeds = self.downstream[:, None] == np.arange(len(self.real))
        return np.asarray(natural_m3s - natural_m3s @ feeds)

    def _twin(self, plant: Plant) -> int:
        if not plant.is_fictitious:
            return self.position[plant.code]
        for position, other in enumerate(self.plants):
            if other.gauge == plant.gauge:
                return position
        message = f"{plant.name} is fictitious, but no real plant shares its gauge, {plant.gauge}"
        raise plant.record.error(
            message, "Mend the gauge's code, or set dispatch.plant_months to 0"
        )

    def _next(self, cascade: Cascade, position: int) -> int:
        """Where a plant's own river ends, that of its fictitious twin goes on."""
        twins = [int(n) for n in np.flatnonzero(self.twin == position) if n != self.real[position]]
        for start in (self.real[position], *twins):
            for lower in cascade.course(cascade.plants[start].code)[1:]:
                if self.twin[lower] != position:
                    return int(self.twin[lower])
        return -1
