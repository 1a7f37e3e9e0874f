"""The report: one HTML page of a study's results. A module of `sections` adds a section."""
