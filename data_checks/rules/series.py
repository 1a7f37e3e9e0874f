"""Series that other programs' files can give in a form that suits only some studies."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from data_checks.rule import rule
from warehouse.errors import Problem

if TYPE_CHECKING:
    from warehouse.study_inputs import StudyInputs


@rule("consistency", "demand")
def net_load_has_a_positive_total(inputs: "StudyInputs") -> Iterator[Problem]:
    """Beside imported prices a zone's net load may be negative, but consumers share the total."""
    if inputs.study.runs_dispatch:
        return
    totals = inputs.sql(
        """
        SELECT period, min(source_file) AS source_file FROM (
            SELECT period, min(source_file) AS source_file,
                weighted_avg(mw, coalesce(hours, 1)) AS mw FROM demand GROUP BY period, zone)
        GROUP BY period HAVING sum(mw) < 0 ORDER BY period
        """
    )
    for month in totals.itertuples():
        message = f"The system's demand is negative in {month.period:%Y-%m}"
        yield Problem(message, "Give every zone, or gross demand", str(month.source_file))
