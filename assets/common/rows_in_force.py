"""Which row of an input table applies to each of its items at each time."""

from warehouse.tables.rows_in_force import RowsInForce, data_months

__all__ = ["RowsInForce", "data_months"]
