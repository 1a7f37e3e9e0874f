"""Chooses the reader of a file by its content."""

from collections.abc import Iterator
from contextlib import contextmanager

import duckdb

from warehouse.readers import limits
from warehouse.readers.own_tables import Rows, read_own_table
from warehouse.readers.sheets import DelimitedText, ParquetFile
from warehouse.readers.source import Source, setting
from warehouse.readers.text import encoding_of
from warehouse.schema import InputTable


@contextmanager
def reading(source: Source) -> Iterator[None]:
    """Turn the ways in which a damaged file can fail into errors that name it."""
    try:
        yield
    except OSError as error:
        raise source.error(f"Cannot be read: {error.strerror or error}") from error
    except UnicodeError as error:
        fix = f"Save it as UTF-8, or set {setting('encoding')}"
        raise source.error(
            "The file is not text in a known encoding, or is cut short", fix
        ) from error
    except (duckdb.InvalidInputException, duckdb.IOException, duckdb.ConversionException) as error:
        reason = str(error).splitlines()[0]
        raise source.error(f"The file is damaged: {reason}", "Save or copy it again") from error


def read_rows(source: Source, table: InputTable) -> Rows:
    source.refuse_above(limits.FILE_BYTES)
    with source.path.open("rb") as file:
        is_parquet = file.read(4) == b"PAR1"
    sheet = ParquetFile(source) if is_parquet else DelimitedText(source, encoding_of(source))
    if not sheet.head:
        raise source.error("The file is empty")
    return read_own_table(sheet, table)
