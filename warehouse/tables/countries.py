"""How zones are grouped for the cross-border analyses."""

from warehouse.tables.schema import ZONE, Column, InputTable

COUNTRY = Column("country", "text", "Country")

COUNTRIES = InputTable(
    name="countries",
    meaning="The country of each zone; without this table each zone is a country",
    columns=(ZONE, COUNTRY),
    key=("zone",),
)

# What `assets.slices.read_slices` reads.
SLICE_TABLES = (
    "countries",
    "deficit",
    "lines",
    "dispatch_balance",
    "dispatch_flows",
    "dispatch_generation",
    "dispatch_hydro_plants",
    "dispatch_plants",
    "dispatch_reservoirs",
)
