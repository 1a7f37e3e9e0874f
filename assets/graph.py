"""The steps, and the order that their tables impose on them."""

from functools import cache
from graphlib import TopologicalSorter

from assets.step import Step
from warehouse.discovery import declared_in
from warehouse.schema import INPUT_STEP
from warehouse.tables import all_tables


@cache
def all_steps() -> dict[str, Step]:
    """Each step comes after those whose tables it reads."""
    steps = {step.name: step for step in declared_in("assets.steps", Step)}
    order = TopologicalSorter({name: upstream_of(step) for name, step in steps.items()})
    return {name: steps[name] for name in order.static_order() if name != INPUT_STEP}


def upstream_of(step: Step) -> list[str]:
    """The steps that `step` waits for. Nothing runs before the inputs are validated."""
    return sorted({INPUT_STEP, *step.after} | {all_tables()[name].step for name in step.reads})
