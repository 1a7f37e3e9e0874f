"""The `sweeps` section."""

import math
import re
from collections.abc import Iterator
from itertools import product
from typing import Any

from pydantic import Field, ValidationError, field_validator

from warehouse.errors import suggest
from warehouse.study.names import zone_name
from warehouse.study.settings.market import MarketSettings
from warehouse.study.settings.section import Section

MAX_POINTS = 10_000
MAX_LOAD_SCALE = 1000
LOAD_SCALE = "load_scale"
# Groups: "role" or "agent", and its name.
CVAR_WEIGHT = re.compile(r"(role|agent)\.(.+)\.cvar_weight")

_FIXED_NAMES = (
    LOAD_SCALE,
    *(f"market.{key}" for key in MarketSettings.model_fields if not key.startswith("bootstrap")),
    *(
        f"role.{role}.cvar_weight"
        for role in ("generator", "distributor", "eligible", "free", "trader")
    ),
)


class Sweep(Section):
    name: str = Field(min_length=1, description="Names the sweep in `sweep_results`")
    vary: dict[str, Any] = Field(
        min_length=1,
        description=(
            "Settings (`market.KEY`, `role.ROLE.cvar_weight`, `agent.NAME.cvar_weight` or "
            "`load_scale`), each with one value, a list, or a range `{from, to, step}`. "
            "Every combination is solved, and the last setting is the sweep's axis"
        ),
    )

    def points(self) -> Iterator[dict[str, Any]]:
        """Every combination of values, the last setting changing fastest."""
        return (dict(zip(self.vary, point, strict=True)) for point in product(*self.vary.values()))

    @field_validator("vary")
    @classmethod
    def _list_values(cls, vary: dict[str, Any]) -> dict[str, Any]:
        listed = {
            setting: [_checked(setting, value) for value in _values(setting, given)]
            for setting, given in vary.items()
        }
        if (count := math.prod(map(len, listed.values()))) > MAX_POINTS:
            raise ValueError(f"These make {count:,} combinations. Keep to {MAX_POINTS:,}")
        return listed


def market_at(base: MarketSettings, point: dict[str, Any]) -> MarketSettings:
    """The study's market settings, with those that the point varies replaced."""
    changes = {name[len("market.") :]: v for name, v in point.items() if name.startswith("market.")}
    return base.model_copy(update=changes)


def _values(setting: str, given: Any) -> list[Any]:
    if isinstance(given, list | tuple):
        if not given:
            raise ValueError(f"{setting} has no values. Give at least one")
        return list(given)
    # A mapping by year is one value of a price floor or cap.
    if not isinstance(given, dict) or all(isinstance(key, int) for key in given):
        return [given]
    if set(given) != {"from", "to", "step"} or not all(map(_is_number, given.values())):
        raise ValueError(f"{setting} is not a range. Write {{from: 0, to: 1, step: 0.1}}")
    start, stop, step = given["from"], given["to"], abs(given["step"])
    if step == 0 or abs(stop - start) > MAX_POINTS * step:
        raise ValueError(f"The step of {setting} is too small. Use a larger one")
    count = math.floor(abs(stop - start) / step + 1e-9) + 1
    return [round(start + math.copysign(step, stop - start) * i, 12) + 0.0 for i in range(count)]


def _checked(setting: str, value: Any) -> Any:
    if setting not in _FIXED_NAMES and not (
        setting.startswith("agent.") and CVAR_WEIGHT.fullmatch(setting)
    ):
        known = (*_FIXED_NAMES, "agent.NAME.cvar_weight")
        raise ValueError(f"'{setting}' cannot be varied. {suggest(setting, known)}")
    if setting.startswith("market."):
        key = setting.removeprefix("market.")
        if key == "settlement_zone" and isinstance(value, str):
            value = zone_name(value)
        try:
            return getattr(MarketSettings.model_validate({key: value}), key)
        except ValidationError as invalid:
            reason = invalid.errors()[0]["msg"]
            raise ValueError(f"{setting} cannot be {value!r}. {reason}") from None
    if setting == LOAD_SCALE and not (_is_number(value) and 0 < value <= MAX_LOAD_SCALE):
        raise ValueError(
            f"{setting} cannot be {value!r}. Use a number above 0, up to {MAX_LOAD_SCALE:,}"
        )
    if setting != LOAD_SCALE and not (_is_number(value) and 0 <= value <= 1):
        raise ValueError(f"{setting} cannot be {value!r}. Use a number from 0 to 1")
    return float(value)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)
