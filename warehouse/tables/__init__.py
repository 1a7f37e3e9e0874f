"""Every table and view, declared once. A module here holds one subject's declarations."""

from functools import cache

from warehouse.discovery import declared_in
from warehouse.tables.schema import InputTable, Table, View

# They declare nothing, and would load pandas for every query.
_HEAVY = ("frames", "rows_in_force")


@cache
def all_tables() -> dict[str, Table]:
    tables = declared_in(__name__, Table, _HEAVY)
    by_name = {table.name: table for table in tables}
    if len(by_name) < len(tables):
        repeated = [table.name for table in tables if by_name[table.name] is not table]
        raise ValueError(f"Tables declared twice: {repeated}")
    return by_name


def input_tables() -> dict[str, InputTable]:
    return {name: table for name, table in all_tables().items() if isinstance(table, InputTable)}


def tables_of(step: str) -> list[Table]:
    return [table for table in all_tables().values() if table.step == step]


@cache
def all_views() -> dict[str, View]:
    """Views in an order in which they can be created."""
    views = sorted(declared_in(__name__, View, _HEAVY), key=lambda view: view.level)
    return {view.name: view for view in views}
