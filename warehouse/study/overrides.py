"""Settings given apart from a study's file, by dotted key: `--set`, and `overrides` in Python."""

import os
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any, get_args

from pydantic import BaseModel

from warehouse.errors import InputError, Problem
from warehouse.study.layers import annotation_of, section_in
from warehouse.study.settings.study import Study
from warehouse.study.yaml_file import YamlFile, read_value

Overrides = Mapping[str, object]


def parse_settings(settings: Iterable[str]) -> dict[str, object]:
    """From `KEY=VALUE` texts, with values as in a study file. The last of a key wins."""
    overrides: dict[str, object] = {}
    problems = []
    for setting in settings:
        key, equals, text = (part.strip() for part in setting.partition("="))
        try:
            if not (key and equals):
                fix = "Write KEY=VALUE, such as market.price_cap=500"
                raise InputError(Problem("This is not a setting", fix, f"--set {setting}"))
            overrides.pop(key, None)
            overrides[key] = _value(key, unicodedata.normalize("NFC", text))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)
    return overrides


def as_layers(overrides: Overrides) -> list[YamlFile]:
    """One for each key, so that a fault names it. Raises `InputError`."""
    layers = []
    for key, value in overrides.items():
        if section_in(_annotation(str(key))) and value is None:
            fix = "Set one of its keys, or drop it with false"
            raise InputError(Problem(f"{key} is a section", fix, f"--set {key}"))
        keys = _plain(value)
        for part in reversed(str(key).split(".")):
            keys = {part: keys}
        layers.append(YamlFile(f"--set {key}", keys))
    return layers


def _value(key: str, text: str) -> object:
    annotation, label = _annotation(key), f"--set {key}"
    kinds = set(get_args(annotation)) - {type(None)} or {annotation}
    is_input = key.startswith("inputs.")
    # Text needs no quotes, though YAML would read it as a number, a comment or an alias.
    is_text = kinds == {str} or (is_input and not text.startswith(("[", "{")))
    if is_text and text != "null" and not text.startswith(("'", '"')):
        return text
    if not text:
        raise InputError(Problem("The value is missing", "Give one, or null for none", label))
    return read_value(text, label)


def _annotation(key: str) -> Any:
    """The type of the key's value, or None if it is an input or unknown."""

    def refusal(message: str, fix: str) -> InputError:
        return InputError(Problem(message, fix, f"--set {key}"))

    def only_whole(outer: list[str], example: str) -> InputError:
        name = ".".join(outer)
        return refusal(f"{name} can only be set as a whole", f"Write '{name}={example}'")

    parts = key.split(".")
    if not all(parts):
        raise refusal("This is not a key", "Join sections with one dot, as in market.price_cap")
    if parts[0] == "extends":
        raise refusal("extends cannot be set", "Name the study to run, or edit its file")
    if parts[0] == "inputs" and parts[2:]:
        raise only_whole(parts[:2], f"{{path: FILE, {parts[2]}: VALUE}}")
    if parts[0] == "inputs":
        return None
    model: type[BaseModel] = Study
    for depth, part in enumerate(parts[:-1], 1):
        if annotation_of(model, part) is None:
            return None
        if not (section := section_in(annotation_of(model, part))):
            raise only_whole(parts[:depth], "VALUE")
        model = section
    return annotation_of(model, parts[-1])


def _plain(value: Any) -> Any:
    """As YAML would give it."""
    if isinstance(value, Mapping):
        return {_plain(key): _plain(member) for key, member in value.items()}
    if isinstance(value, list | tuple | range):
        return list(map(_plain, value))
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value
