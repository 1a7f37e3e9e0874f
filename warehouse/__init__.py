"""Study files, readers, table schemas, Parquet publishing, DuckDB views and reports."""
