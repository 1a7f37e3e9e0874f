"""YAML within limits, with the line of every key."""

import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import yaml

from warehouse.errors import InputError, Problem
from warehouse.study import limits
from warehouse.study.text import read_text

KeyPath = tuple[str | int, ...]

_MERGE, _TEXT = "tag:yaml.org,2002:merge", "tag:yaml.org,2002:str"
_COMMAS = re.compile(r"[-+]?[\d.]+(,[\d.]+)+")
# YAML 1.1 reads zone NO as false, 010 as eight and 1:30 as ninety. These are the rules of 1.2.
_PLAIN_SCALARS = {
    "bool": "true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?[0-9][0-9_]{0,30}",
    "float": r"[-+]?([0-9][0-9_]*\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|[-+]?\.inf|\.nan",
    "null": "~|null|Null|NULL|",
    "merge": "<<",
}


class _Loader(yaml.SafeLoader):
    yaml_implicit_resolvers: dict[Any, Any] = {}  # noqa: RUF012


for _tag, _pattern in _PLAIN_SCALARS.items():
    _Loader.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(f"({_pattern})$"), None)
_Loader.add_constructor("tag:yaml.org,2002:int", lambda _, node: int(node.value.replace("_", "")))


@dataclass
class YamlFile:
    """`problems` are the faults that did not stop the reading: repeated keys."""

    label: str
    data: dict[Any, Any] = field(default_factory=dict)
    lines: dict[KeyPath, int] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)

    def problem(self, keys: KeyPath, message: str, fix: str = "") -> Problem:
        """A problem at the line of `keys`, or of the nearest key above it."""
        while keys and keys not in self.lines:
            keys = keys[:-1]
        return Problem(message, fix, self.label, self.lines.get(keys))


def read_yaml(path: Path) -> YamlFile:
    """A file that holds one mapping. Raises `InputError`."""
    file = YamlFile(str(path))
    with _explained(file):
        if not path.is_file():
            raise _refusal(file, "There is no such study file", "Create one with `lastro init DIR`")
        if path.stat().st_size > limits.YAML_BYTES:
            raise _refusal(file, f"A study file may have {limits.YAML_BYTES:,} bytes at most")
        text = unicodedata.normalize("NFC", read_text(path)).replace("\u00a0", " ").rstrip("\x1a")
        text = "\n".join(line.rstrip(" \t") for line in text.split("\n"))
        _check_shape(text, file)
        loader = _Loader(text)
        root = loader.get_single_node()
        if not isinstance(root, yaml.MappingNode):
            raise _refusal(file, "This is not a study file", "It needs name, years and inputs")
        _index(root, (), file, visited=[0])
        file.data = loader.construct_document(root)
    return file


def read_value(text: str, label: str) -> Any:
    """One value, by the rules and limits of a file. Raises `InputError`."""
    file = YamlFile(label)
    try:
        with _explained(file):
            _check_shape(text, file)
            loader = _Loader(text)
            if (root := loader.get_single_node()) is None:
                raise _refusal(file, "The value is missing", "Give one, or null for none")
            _index(root, (), file, visited=[0])
            if file.problems:
                raise InputError(file.problems)
            return loader.construct_document(root)
    except InputError as error:
        raise InputError(replace(problem, row=None) for problem in error.problems) from error


@contextmanager
def _explained(file: YamlFile) -> Iterator[None]:
    try:
        yield
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else None
        fix = "Indent with spaces, not tabs" if "\\t" in str(error.problem) else ""
        message = ", ".join(filter(None, [error.context, error.problem]))
        raise _refusal(file, f"Not valid YAML: {message}", fix, line) from error
    except OSError as error:
        raise _refusal(file, f"Cannot be read: {error.strerror}") from error
    except (yaml.YAMLError, ValueError, LookupError, AttributeError) as error:
        # PyYAML lets the errors of explicit tags such as `!!bool x` through as they come.
        reason = str(error).splitlines()[0]
        raise _refusal(file, f"Not valid YAML: {reason}", "Save it as UTF-8 text") from error


def _refusal(file: YamlFile, message: str, fix: str = "", line: int | None = None) -> InputError:
    return InputError(Problem(message, fix, file.label, line))


def _check_shape(text: str, file: YamlFile) -> None:
    """Refuse deep nesting and many aliases from the event stream, before anything recurses."""
    depth = aliases = 0
    for event in yaml.parse(text, Loader=_Loader):
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        aliases += isinstance(event, yaml.AliasEvent)
        line = event.start_mark.line + 1 if event.start_mark else None
        if depth > limits.YAML_DEPTH:
            raise _refusal(file, f"Nested over the limit of {limits.YAML_DEPTH} levels", line=line)
        if aliases > limits.YAML_ALIASES:
            raise _refusal(file, f"Over the limit of {limits.YAML_ALIASES} aliases", line=line)


def _join_decimal_commas(node: yaml.MappingNode) -> None:
    """Within braces, `floor: 49,77` reads as a floor of 49 and a key 77. Make it the one value."""
    pairs: list[tuple[yaml.Node, yaml.Node]] = []
    for key, value in node.value:
        last = pairs[-1][1] if pairs else None
        follows = last is not None and last.end_mark.index + 1 == key.start_mark.index
        if (
            last
            and follows
            and value.value == ""
            and _COMMAS.fullmatch(f"{last.value},{key.value}")
        ):
            text = f"{last.value},{key.value}"
            pairs[-1] = pairs[-1][0], yaml.ScalarNode(_TEXT, text, last.start_mark, key.end_mark)
        else:
            pairs.append((key, value))
    node.value = pairs


def _index(node: yaml.Node, keys: KeyPath, file: YamlFile, visited: list[int]) -> None:
    """Record lines and repeated keys, following aliases only as far as the limits allow."""
    visited[0] += 1
    if visited[0] > limits.YAML_EXPANDED_VALUES or len(keys) > limits.YAML_DEPTH:
        raise _refusal(
            file,
            f"Aliases expand the file past the limit of {limits.YAML_EXPANDED_VALUES:,} values "
            f"or {limits.YAML_DEPTH} levels",
            "Write the values out",
        )
    if isinstance(node, yaml.SequenceNode):
        for position, member in enumerate(node.value):
            file.lines[(*keys, position)] = member.start_mark.line + 1
            _index(member, (*keys, position), file, visited)
    elif isinstance(node, yaml.MappingNode):
        _join_decimal_commas(node)
        for key, value in node.value:
            line = key.start_mark.line + 1
            if not isinstance(key, yaml.ScalarNode):
                raise _refusal(file, "A key must be a word or a number", line=line)
            inner = (*keys, int(key.value) if key.value.isdecimal() else key.value)
            if inner in file.lines and key.tag != _MERGE:
                message = f"The key '{key.value}' repeats that of line {file.lines[inner]}"
                file.problems.append(Problem(message, "Keep one of them", file.label, line))
                file.lines = {k: n for k, n in file.lines.items() if k[: len(inner)] != inner}
            file.lines[inner] = line
            _index(value, inner, file, visited)
