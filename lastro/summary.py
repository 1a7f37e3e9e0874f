"""A finished run's headline results, as text."""

import textwrap
from collections.abc import Iterator

from pipelines.run.outcome import YearOutcome
from warehouse.tables.schema import INPUT_STEP
from warehouse.wording import figure

# These say how the results were reached, so they follow them.
_LAST = {"dispatch": 1, INPUT_STEP: 2}


def summary_lines(outcome: YearOutcome) -> Iterator[str]:
    yield f"Results of {outcome.partition}"
    yield from textwrap.wrap(outcome.description, 100)
    width = max(len(label) for record in outcome.records.values() for label in record.figures)
    for record in sorted(outcome.records.values(), key=lambda each: _LAST.get(each.step, 0)):
        if record.figures:
            yield f"\n{record.step}"
            for label, value in record.figures.items():
                yield f"  {label:<{width}}  {figure(value):>12}"
    if warnings := len(outcome.warnings):
        yield f"\nWarnings: {warnings}. They are listed above, and kept in the step_warnings view."
