"""What runs here, but would not on another system."""

from collections.abc import Iterator

from data_checks.inputs.rule import rule
from warehouse.errors import Problem
from warehouse.ingest.study_inputs import StudyInputs
from warehouse.study.settings.study import WINDOWS_DEVICE


@rule("consistency")
def name_can_be_a_folder_on_windows(inputs: StudyInputs) -> Iterator[Problem]:
    if WINDOWS_DEVICE.fullmatch(name := inputs.study.name):
        message = f"The name '{name}' cannot be a folder on Windows, where this study is refused"
        yield Problem(message, "Use another name", inputs.study.path.name, severity="warning")
