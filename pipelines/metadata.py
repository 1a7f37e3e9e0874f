"""What Dagster's web UI shows about an asset and about each of its results."""

from typing import Any

from warehouse.record import StepRecord
from warehouse.store import Partition, Warehouse
from warehouse.tables import tables_of


def describe_tables(step: str) -> dict[str, Any]:
    names = [table.name for table in tables_of(step)]
    return {"Views": ", ".join(names)} if names else {}


def describe_result(
    warehouse: Warehouse, partition: Partition, record: StepRecord, reused: bool
) -> dict[str, Any]:
    if record.left_out:
        return {"Left out": record.left_out}
    figures = {
        label: getattr(value, "item", lambda v=value: v)()
        for label, value in record.figures.items()
    }
    return {
        **figures,
        "Already up to date": reused,
        "Warnings": len(record.warnings),
        "Folder": str(warehouse.current(record.step, partition)),
    }
