"""Runs a user's query, which may read but not write."""

from collections.abc import Iterator
from contextlib import contextmanager

import duckdb

from warehouse.catalog import open_for_reading
from warehouse.errors import InputError, LastroError, Problem
from warehouse.store import Warehouse

READING = (duckdb.StatementType.SELECT, duckdb.StatementType.EXPLAIN)


@contextmanager
def run_query(warehouse: Warehouse, query: str) -> Iterator[duckdb.DuckDBPyRelation]:
    """Yield the query's rows. A fault in the query, even while fetching, is an `InputError`."""
    with open_for_reading(warehouse) as connection:
        try:
            statements = connection.extract_statements(query)
            if len(statements) != 1 or statements[0].type not in READING:
                fix = "Give one SELECT; to save its rows, add --format csv and redirect the output"
                raise InputError(Problem("`lastro sql` runs one query, and only reads", fix))
            yield connection.sql(query)
        except (duckdb.IOException, duckdb.OutOfMemoryException) as error:
            raise LastroError(str(error)) from error
        except duckdb.Error as error:
            raise InputError(Problem(str(error))) from error
