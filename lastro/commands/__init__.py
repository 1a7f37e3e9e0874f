"""A module per subcommand, each with a `command`. They import little, to keep `--help` quick."""
