"""The `inputs` section: where each table comes from."""

InputSource = str | list[str]
