"""One table of one vintage, as a Parquet file."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from warehouse.store.layout import Partition
from warehouse.tables.frames import arrow_schema, to_frame
from warehouse.tables.schema import Table

ROW_GROUP = 250_000


def write_table(
    folder: Path, table: Table, partition: Partition, parts: Iterable[pa.Table | pa.RecordBatch]
) -> None:
    """Write `parts`, which have the table's `frame_columns` in order."""
    schema = arrow_schema(table.stored_columns)
    with pq.ParquetWriter(folder / f"{table.name}.parquet", schema, compression="zstd") as writer:
        for part in parts:
            labels = [
                pa.repeat(label, part.num_rows) for label in (partition.study, partition.year)
            ]
            rows = pa.table([*labels, *part.columns], names=schema.names).cast(schema)
            writer.write_table(rows, row_group_size=ROW_GROUP)


def write_rows(
    folder: Path, table: Table, partition: Partition, rows: list[dict[str, object]]
) -> None:
    write_table(
        folder, table, partition, [pa.Table.from_pylist(rows, arrow_schema(table.frame_columns))]
    )


def read_table(
    folder: Path | None,
    table: Table,
    columns: list[str] | None = None,
    where: Mapping[str, object] | None = None,
) -> pa.Table:
    """The table's `frame_columns`, or some of them; no rows where the vintage lacks the table.

    `where` keeps the rows that have these values.
    """
    schema = arrow_schema(table.frame_columns)
    names = columns or schema.names
    if folder is None or not (path := folder / f"{table.name}.parquet").exists():
        return schema.empty_table().select(names)
    stored_name = dict(zip(schema.names, (c.name for c in table.stored_columns[2:]), strict=True))
    with pq.ParquetFile(path) as file:
        stored = [stored_name[name] for name in names]
        if where:
            filters = [(stored_name[name], "==", value) for name, value in where.items()]
            stored = [name for name in stored if name in file.schema.names]
            rows = pq.read_table(path, columns=stored, filters=filters, partitioning=None)
        else:
            rows = file.read(stored)
    # A column added since the file was written reads as null.
    return pa.table(
        {
            name: rows[stored_name[name]]
            if stored_name[name] in rows.column_names
            else pa.nulls(rows.num_rows, schema.field(name).type)
            for name in names
        }
    )


def read_frame(
    folder: Path | None,
    table: Table,
    columns: list[str] | None = None,
    where: Mapping[str, object] | None = None,
) -> pd.DataFrame:
    return to_frame(table, read_table(folder, table, columns, where))
