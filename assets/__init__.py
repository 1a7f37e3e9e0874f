"""One short asset per step: tables in, call a solver, tables out."""
