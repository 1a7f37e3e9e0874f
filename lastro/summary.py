"""A finished run's headline results, as text."""

import textwrap
from collections.abc import Iterator

from pipelines.run.outcome import YearOutcome
from warehouse.wording import figure


def summary_lines(outcome: YearOutcome) -> Iterator[str]:
    yield f"Results of {outcome.partition}"
    yield from textwrap.wrap(outcome.description, 100)
    width = max(len(label) for record in outcome.records.values() for label in record.figures)
    for record in outcome.records.values():
        if record.figures:
            yield f"\n{record.step}"
            for label, value in record.figures.items():
                yield f"  {label:<{width}}  {figure(value):>12}"
    if warnings := len(outcome.warnings):
        yield f"\nWarnings: {warnings}. They are listed above, and kept in the step_warnings view."
