"""Prints a query's rows as a table, CSV or JSON."""

import csv
import json
import math
import sys
from decimal import Decimal
from itertools import chain, islice
from typing import Any

import duckdb

TABLE_ROWS = 1000


def print_rows(relation: duckdb.DuckDBPyRelation, output_format: str) -> None:
    if output_format == "table" and relation.columns == ["explain_key", "explain_value"]:
        print(*(plan for _, plan in relation.iter_rows()), sep="\n")
    elif output_format == "table":
        relation.show(max_rows=TABLE_ROWS, max_width=10_000)
    elif output_format == "csv":
        rows = relation.iter_rows()
        # A query that fails at once prints no header.
        first = list(islice(rows, 1))
        csv.writer(sys.stdout, lineterminator="\n").writerows(
            chain([relation.columns], first, rows)
        )
    else:
        names, rows = _distinct(relation.columns), relation.iter_rows()
        objects = (dict(zip(names, map(_json_value, row), strict=True)) for row in rows)
        lines = (json.dumps(row, ensure_ascii=False, default=str) for row in objects)
        print("[" + ",\n ".join(lines) + "]")


def _distinct(names: list[str]) -> list[str]:
    """JSON would keep only the last of two columns with one name."""
    return [f"{name}_{n}" if name in names[:n] else name for n, name in enumerate(names)]


def _json_value(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return list(map(_json_value, value))
    if isinstance(value, dict):
        return {str(key): _json_value(member) for key, member in value.items()}
    if isinstance(value, Decimal):
        return float(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value
