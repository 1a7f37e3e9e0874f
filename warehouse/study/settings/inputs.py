"""The `inputs` section: where each table comes from."""

import codecs
from typing import Annotated, Literal
from zoneinfo import available_timezones

from pydantic import BeforeValidator, Field, field_validator

from warehouse.study.settings.section import Section


class InputFile(Section):
    """A path or glob, with whatever its files leave unsaid. A bare path needs no mapping."""

    path: str = Field(min_length=1, description="Path or glob, relative to the study file")
    sheet: str | None = Field(
        default=None, description="Sheet of a workbook; the one named as the table, or the only one"
    )
    member: str | None = Field(
        default=None, description="Name or glob of the files to read in a zip; all if unset"
    )
    encoding: str | None = Field(
        default=None, description="Text encoding; UTF-8, UTF-16 or Windows-1252 are detected"
    )
    decimal: Literal["point", "comma"] | None = Field(
        default=None, description="Decimal mark, for files whose numbers could be read either way"
    )
    date_order: Literal["day_first", "month_first"] | None = Field(
        default=None, description="Order of dates such as 03/04/2030, where no date settles it"
    )
    timezone: str | None = Field(
        default=None, description="Zone whose clock cuts the months, for times with a UTC offset"
    )
    unit: str | None = Field(
        default=None, description="Unit of the values, such as MWh or $/kWh, whatever the file says"
    )
    across: Literal["year", "scenario", "hour", "name"] | None = Field(
        default=None, description="What the columns across are, where they could be two things"
    )
    totals: Literal["drop", "keep"] | None = Field(
        default=None, description="What to do with a name whose values are the sum of the others"
    )
    blocks: dict[str, tuple[Annotated[int, Field(ge=0, le=23)], ...]] = Field(
        default={},
        description="Hours of the day in each block, for hourly rows; an empty list takes the rest",
    )
    scale: float | None = Field(
        default=None,
        gt=0,
        le=1e15,
        description="Factor on the values of a series, after any change of unit",
    )
    columns: dict[str, str] = Field(
        default={}, description="The file's own header for each column that it names otherwise"
    )
    fill: dict[str, str | int | float] = Field(
        default={}, description="The value of each column that the file lacks, such as its zone"
    )
    ignore: tuple[str, ...] = Field(
        default=(), description="Headers of columns to pass over, as changing no figure"
    )
    only: tuple[str, ...] = Field(
        default=(), description="Zones or plants to take from another program's file; all if unset"
    )
    durations: str | None = Field(
        default=None,
        description="File of block durations; patamar.dat or duraci beside the file if unset",
    )
    first_month: int | None = Field(
        default=None,
        ge=1,
        le=12,
        description="Month in which a NEWAVE study starts; detected if unset",
    )
    repeated_dates: Literal["first", "last", "mean"] | None = Field(
        default=None,
        description="Which value counts where a history gives one date different values",
    )
    part_months: Literal["drop", "keep"] | None = Field(
        default=None,
        description="Whether to use months that a file covers only in part. If unset they are "
        "refused where the study needs them, and dropped from `realised_prices`",
    )

    @field_validator("encoding")
    @classmethod
    def _is_known_encoding(cls, encoding: str | None) -> str | None:
        try:
            "a".encode(encoding or "utf-8")
        except LookupError:
            raise ValueError(f"{encoding!r} is not a text encoding. Try utf-8 or cp1252") from None
        return encoding and codecs.lookup(encoding).name

    @field_validator("timezone")
    @classmethod
    def _is_known_zone(cls, name: str | None) -> str | None:
        if name is not None and name not in available_timezones():
            raise ValueError(f"{name!r} is not a time zone. Try America/Sao_Paulo or UTC")
        return name

    @field_validator("blocks")
    @classmethod
    def _cover_the_day(cls, blocks: dict[str, tuple[int, ...]]) -> dict[str, tuple[int, ...]]:
        listed = [hour for hours in blocks.values() for hour in hours]
        rests = sum(not hours for hours in blocks.values())
        if blocks and (len(set(listed)) < len(listed) or rests != (len(listed) < 24)):
            raise ValueError(
                "each hour from 0 to 23 needs one block, as in {peak: [18, 19, 20], other: []}"
            )
        return blocks


def _as_files(source: object) -> object:
    entries = source if isinstance(source, list | tuple) else [source]
    return [{"path": entry} if isinstance(entry, str) else entry for entry in entries]


InputSource = Annotated[tuple[InputFile, ...], BeforeValidator(_as_files), Field(min_length=1)]
