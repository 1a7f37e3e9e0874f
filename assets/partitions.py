"""A partition is one study and one year."""

import dagster as dg

from warehouse.store.layout import Partition
from warehouse.study.settings.study import FIRST_YEAR, LAST_YEAR

STUDY_PARTITIONS = "study"

# Years are time windows, because Dagster lets an asset depend on itself only across time.
YEARS = dg.TimeWindowPartitionsDefinition(
    cron_schedule="0 0 1 1 *",
    fmt="%Y",
    start=str(FIRST_YEAR),
    end=str(LAST_YEAR + 1),
    end_offset=100,
)
PARTITIONS = dg.MultiPartitionsDefinition(
    {"study": dg.DynamicPartitionsDefinition(name=STUDY_PARTITIONS), "year": YEARS}
)


def about_missing_partitions(asset: str) -> str:
    """Markdown. Dagster offers every pair of a study and a year, and cannot be told of fewer."""
    stored = f"/assets/{asset}?view=partitions&status=MATERIALIZED%2CMATERIALIZING%2CFAILED"
    return (
        f"Any study can run for any year from {FIRST_YEAR} to {LAST_YEAR}, so Dagster counts the "
        f"years that nobody asked for as *Missing*. [List only those that have run]({stored}). "
        "`lastro status` says whether they still stand."
    )


def earlier_years() -> dg.PartitionMapping:
    """The same study's past. Target years may lie far apart, with no partitions between them."""
    years = dg.TimeWindowPartitionMapping(
        start_offset=-30, end_offset=-1, allow_nonexistent_upstream_partitions=True
    )
    return dg.MultiPartitionMapping(
        {
            "study": dg.DimensionPartitionMapping("study", dg.IdentityPartitionMapping()),
            "year": dg.DimensionPartitionMapping("year", years),
        }
    )


def key_of(partition: Partition) -> dg.MultiPartitionKey:
    return dg.MultiPartitionKey({"study": partition.study, "year": str(partition.year)})


def partition_of(key: str) -> Partition:
    study, year = key.split("|")
    return Partition(study, int(year))
