"""The columns that say what a contract pays, in every table of contracts."""

import re

from warehouse.tables.schema import PER_MWH, Column

OPTIONS = ("call", "put")
WITH_STRIKES = (*OPTIONS, "collar")
OF_A_PLANT = ("as_produced", "availability", "quota")
KINDS = ("forward", *OPTIONS, "collar", *OF_A_PLANT, "incentivised")
# By column, the kinds that cannot do without it, and those that have a use for it.
NEEDED_BY = {
    "strike": (*OPTIONS, "collar"),
    "upper_strike": ("collar",),
    "plant": OF_A_PLANT,
    "discount": ("incentivised",),
}
USED_BY = NEEDED_BY | {
    "strike": (*NEEDED_BY["strike"], "availability"),
    "plant_firm_mw": OF_A_PLANT,
}

KIND = Column("kind", "text", "What it pays; a forward when empty", optional=True, choices=KINDS)
NAMED_PLANT = Column(
    "plant", "text", "Plant or generator whose output the contract follows", optional=True
)
BLOCKS = Column(
    "blocks", "text", "Load blocks of delivery, separated by |; all when empty", optional=True
)
TERMS = (
    KIND,
    Column(
        "strike",
        "number",
        "An option's strike, a collar's lower one, or the running cost under `availability`",
        PER_MWH,
        optional=True,
    ),
    Column("upper_strike", "number", "A collar's upper strike", PER_MWH, optional=True),
    NAMED_PLANT,
    Column(
        "plant_firm_mw",
        "number",
        "Firm energy of that plant, unless hydro_pool or agents gives it",
        "MW",
        optional=True,
        above=0,
    ),
    BLOCKS,
    Column(
        "discount",
        "number",
        "Wire discount that incentivised energy gives a consumer",
        PER_MWH,
        optional=True,
        minimum=0,
    ),
)


def listed(cell: object) -> tuple[str, ...]:
    """The names in a cell that may hold several.

    >>> listed("peak | shoulder"), listed(None)
    (('peak', 'shoulder'), ())
    """
    names = re.split(r"[|;]", cell) if isinstance(cell, str) else []
    return tuple(dict.fromkeys(name.strip() for name in names if name.strip()))
