"""The `legacy` section."""

from typing import Annotated, Literal, get_args

from pydantic import BeforeValidator, Field

from warehouse.study.settings.section import Section
from warehouse.study.translations import choice_named

Treatment = Literal[
    "release",
    "retain",
    "charge_all",
    "charge_regulated_and_migrated",
    "charge_free",
    "charge_migrated",
    "charge_free_descending",
]


def _translated(given: object) -> object:
    return choice_named(given, get_args(Treatment)) if isinstance(given, str) else given


NamedTreatment = Annotated[Treatment, BeforeValidator(_translated)]


class LegacySettings(Section):
    treatments: tuple[NamedTreatment, ...] = Field(
        get_args(Treatment), min_length=1, description="Treatments of legacy contracts to compare"
    )
