"""The synthetic cascade study as tables for `write_study`."""

import yaml

QUICK = {"months": 6, "scenarios": 5, "openings": 3, "max_order": 1, "max_iterations": 20}


def cascade_study(studies):
    folder = studies / "cascade"
    inputs = yaml.safe_load((folder / "study.yaml").read_text())["inputs"]
    return {name: (folder / file).read_text() for name, file in inputs.items()}
