"""Mathematics on arrays and dataclasses, a subpackage per model. No Dagster, DuckDB or files."""
