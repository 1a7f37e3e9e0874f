"""A study that overrides made and named. The warehouse keeps its keys, so that it can run again."""

from pathlib import Path

import yaml

from pipelines.run.registry import refuse_other_case, variant_file
from warehouse.errors import InputError, Problem
from warehouse.store.files import replace_file
from warehouse.store.layout import Warehouse
from warehouse.study.layers import Keys, merged, with_paths_under
from warehouse.study.overrides import Overrides, as_layers
from warehouse.study.settings.study import Study
from warehouse.study.yaml_file import read_yaml


def keep_variant(warehouse: Warehouse, study: Study, overrides: Overrides) -> Path:
    """Write a file that gives `study`, which was loaded with `overrides`, and return its path."""
    base, file = study.path, variant_file(warehouse, study.name)
    # A schedule is the base's own, or every trial would run at its times.
    keys: Keys = {"extends": str(base), "schedule": None}
    if base.parent == file.parent and "extends" in (kept := read_yaml(base).data):
        # It must outlive the variant that it was made from.
        keys = kept
    for layer in as_layers(overrides):
        keys = merged(keys, with_paths_under(str(Path.cwd()), layer.data, Path()), drop=False)
    try:
        text = yaml.safe_dump(keys, sort_keys=False, default_style='"', allow_unicode=True)
    except yaml.YAMLError as error:
        message = f"An override cannot be stored: {error.args[-1]!r}"
        raise InputError(Problem(message, "Give text, numbers, lists and dicts")) from error
    warehouse.create()
    with warehouse.setup_lock():
        refuse_other_case(warehouse, study)
        replace_file(file, text.encode())
    return file
