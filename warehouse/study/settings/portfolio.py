"""The `portfolio` and `calibration` sections."""

from collections import Counter
from typing import Literal

from pydantic import Field, field_validator

from warehouse.study.moments import DATED_NAME_FIX, moment_of
from warehouse.study.settings.section import STUDY_NAME, Section
from warehouse.study.settings.sweeps import CVAR_WEIGHT

HOUSE = "house"
DEFAULT_CVAR_WEIGHT = 0.5


class PortfolioSettings(Section):
    agent: str | None = Field(
        None,
        min_length=1,
        description="Whose book it is; its plants, load and legacy contracts count too. If unset, "
        f"the only one in `agents`, or else `{HOUSE}`, which has nothing but the book",
    )
    cvar_weight: float | None = Field(
        None,
        ge=0,
        le=1,
        description=f"Weight of CVaR against the mean; the agent's, or else {DEFAULT_CVAR_WEIGHT}",
    )
    tail_probability: float | None = Field(
        None, gt=0, le=1, description="Mass of the CVaR tail; the agent's, or else the market's"
    )
    probabilities: Literal["scenarios", "tilted"] | None = Field(
        None,
        description="The prices on which risk is measured and hedged: the `scenarios` as "
        "simulated, or `tilted` to the market curve, so that no trade gains on average. If unset, "
        "`tilted` where there are quotes. Only a stated `scenarios` lets the hedge lower CVaR",
    )
    cvar_floor: float | None = Field(
        None, ge=-1e20, le=1e20, description="Least CVaR that the hedge may leave, in currency"
    )
    frontier_points: int = Field(
        11, ge=2, le=101, description="Weights of CVaR, from 0 to 1, at which the frontier is drawn"
    )
    skip_outside_horizon: bool = Field(
        False,
        description="Leave the months after the scenarios' horizon out of the risk, though not out "
        "of the mark. Otherwise a contract that delivers then is an error",
    )
    index_lag_months: int = Field(
        1, ge=0, le=24, description="Months by which an index is read before the month it adjusts"
    )
    index_growth: float | None = Field(
        None,
        gt=-1,
        le=10,
        description="Yearly growth of each index after its last value, such as 0.04; none if unset",
    )
    previous: str | None = Field(
        None,
        description="A stored study, as `november` or `desk@2030-11-30`, from whose mark the "
        "change is explained. The study's own name stands for its last run on other inputs",
    )

    @field_validator("previous")
    @classmethod
    def _name_a_study(cls, written: str | None) -> str | None:
        if written is None:
            return None
        name, at, when = written.partition("@")
        if not STUDY_NAME.fullmatch(name):
            raise ValueError(f"'{name}' is no study's name. Give its `name`, and not its file")
        if at:
            try:
                moment_of(when)
            except ValueError:
                raise ValueError(f"'{when}' is not a date. {DATED_NAME_FIX}") from None
        return written


class CalibrationSettings(Section):
    parameters: tuple[tuple[str, ...], ...] = Field(
        default=(("role.generator.cvar_weight",),),
        min_length=1,
        max_length=3,
        description="One to three weights to fit. Each is `role.ROLE.cvar_weight`, "
        "`agent.NAME.cvar_weight`, or a list of these that share one value",
    )
    grid_points: int | None = Field(
        None,
        ge=2,
        le=41,
        description="Values of each weight in the first scan; 6, 5 or 4 for one, two or three",
    )

    @field_validator("parameters", mode="before")
    @classmethod
    def _allow_single_names(cls, given: object) -> object:
        listed = [given] if isinstance(given, str) else given
        if not isinstance(listed, list | tuple):
            return given
        if len(listed) > 3:
            raise ValueError(f"{len(listed)} weights are too many to fit. Give at most three")
        return [[each] if isinstance(each, str) else each for each in listed]

    @field_validator("parameters")
    @classmethod
    def _name_weights(cls, groups: tuple[tuple[str, ...], ...]) -> tuple[tuple[str, ...], ...]:
        for name, count in Counter(name for group in groups for name in group or ("[]",)).items():
            if not CVAR_WEIGHT.fullmatch(name):
                raise ValueError(
                    f"'{name}' cannot be fitted. Use role.ROLE.cvar_weight or "
                    "agent.NAME.cvar_weight"
                )
            if count > 1:
                raise ValueError(f"'{name}' is listed {count} times. Keep one")
        return groups
