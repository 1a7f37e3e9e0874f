"""A module per subject, each with one or more `Section`s."""
