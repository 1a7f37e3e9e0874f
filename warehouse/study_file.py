"""Reads `study.yaml` into settings."""

from pathlib import Path

import yaml
from pydantic import ValidationError

from warehouse.errors import InputError, Problem
from warehouse.settings.study import Study


def load_study(location: str | Path) -> Study:
    """The study in a YAML file, or in a folder's `study.yaml`. Raises `InputError`."""
    path = Path(location).absolute()
    if path.is_dir():
        path /= "study.yaml"
    try:
        return Study.model_validate(yaml.safe_load(path.read_bytes())).located_at(path)
    except (OSError, yaml.YAMLError, ValidationError) as error:
        raise InputError(Problem(str(error), file=str(path))) from error
