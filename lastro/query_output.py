"""Prints a query's rows as a table, CSV or JSON."""

import csv
import json
import math
import sys
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import duckdb

TABLE_ROWS = 1000


def print_rows(relation: duckdb.DuckDBPyRelation, output_format: str) -> None:
    if output_format == "table":
        relation.show(max_rows=TABLE_ROWS, max_width=10_000)
    elif output_format == "csv":
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(relation.columns)
        writer.writerows(_rows(relation))
    else:
        names = relation.project("*").columns  # Projecting renames repeated columns.
        objects = (dict(zip(names, map(_json_value, row), strict=True)) for row in _rows(relation))
        lines = (json.dumps(row, ensure_ascii=False, default=str) for row in objects)
        print("[" + ",\n ".join(lines) + "]")


def _rows(relation: duckdb.DuckDBPyRelation) -> Iterator[tuple[Any, ...]]:
    while batch := relation.fetchmany(10_000):
        yield from batch


def _json_value(value: Any) -> Any:
    if isinstance(value, Decimal):
        return float(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value
