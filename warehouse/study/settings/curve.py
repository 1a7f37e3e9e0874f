"""The `curve` section."""

import datetime

from pydantic import Field

from warehouse.study.settings.section import Section


class CurveSettings(Section):
    date: datetime.date | None = Field(
        None,
        description="Day of the curve, such as 2030-01-15. Only the quotes of the latest date up "
        "to it count; if unset, those of the latest date of all",
    )
    base_zone: str | None = Field(
        None,
        min_length=1,
        description="Zone over which the others have a spread. If unset, SE, or where SE has no "
        "quote, the first quoted zone by name",
    )
