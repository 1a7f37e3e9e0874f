"""The `correction` section."""

from typing import Self

from pydantic import Field, field_validator, model_validator

from warehouse.study.settings.section import STUDY_NAME, Section


class CorrectionSettings(Section):
    hindcast: str | None = Field(
        None,
        description="Name of the stored study, possibly this one, whose errors in earlier months "
        "correct this one's prices. Its decks' studies, `NAME-YYYY-MM`, count too",
    )
    min_months: int = Field(
        24,
        ge=12,
        le=1200,
        description="Scored months that a zone needs before its band is corrected",
    )
    use_in_market: bool = Field(
        False, description="The market steps and the book use the corrected prices, not the raw"
    )

    @field_validator("hindcast")
    @classmethod
    def _is_a_name(cls, name: str | None) -> str | None:
        if name is not None and not STUDY_NAME.fullmatch(name):
            raise ValueError(f"{name!r} is not a study's name. Give its `name`, not its path")
        return name

    @model_validator(mode="after")
    def _names_a_hindcast(self) -> Self:
        if self.use_in_market and self.hindcast is None:
            raise ValueError("`use_in_market` needs `hindcast`, the study to learn from")
        return self
