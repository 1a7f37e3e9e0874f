"""The `deck` section."""

from typing import Annotated

from pydantic import Field

from warehouse.study.settings.section import Section


class DeckSettings(Section):
    load_factor: float = Field(
        1,
        ge=0.5,
        le=1.5,
        description="Factor on gross load, in every zone and month: 1.02 for 2 % more",
    )
    small_plant_factors: dict[str, Annotated[float, Field(ge=0, le=5)]] = Field(
        default={},
        description="Factor on the output of each source that is not dispatched, as sistema.dat "
        "or `small_plants` names it, such as `{EOL: 0.9}`. `EOL NE` is that of one zone, "
        "and beats `EOL`",
    )
