"""Settings that could not run are refused when the study is read."""

import sys

import pytest
import yaml

import lastro
from warehouse.study.settings.study import Study
from warehouse.study.study_file import load_study

SECTIONS = (
    "dispatch",
    "trade",
    "interconnection",
    "congestion",
    "market",
    "legacy",
    "expansion",
    "inputs",
)


def write(folder, **keys):
    study = {"name": "s", "years": 2030, "inputs": {"deficit": "deficit.csv"}, **keys}
    (folder / "deficit.csv").write_text("depth,cost\n1,1000\n")
    (folder / "study.yaml").write_text(yaml.safe_dump(study))
    return folder


def test_every_number_is_bounded_on_both_sides():
    schema = Study.model_json_schema()

    def unbounded(node, path):
        node = schema["$defs"][node["$ref"].rpartition("/")[2]] if "$ref" in node else node
        bounds = {key.lower().removeprefix("exclusive") for key in node}
        if node.get("type") in ("number", "integer") and not {"minimum", "maximum"} <= bounds:
            yield path
        for name, child in node.get("properties", {}).items():
            yield from unbounded(child, f"{path}.{name}")
        inner = [*node.get("anyOf", ()), *node.get("prefixItems", ()), node.get("items")]
        for child in (*inner, node.get("additionalProperties")):
            yield from unbounded(child, path) if isinstance(child, dict) else ()

    found = {key for name in SECTIONS for key in unbounded(schema["properties"][name], name)}
    # A value that fills a column is held to that column's own range.
    assert found == {"inputs.fill"}


@pytest.mark.parametrize(
    ("section", "key", "most"),
    [
        ("dispatch", "scenarios", 100_000),
        ("dispatch", "seed", 2**31 - 1),
        ("congestion", "scenarios", 100_000),
        ("interconnection", "max_pair_rows", 100_000_000),
    ],
)
def test_a_bound_names_its_key(tmp_path, section, key, most):
    load_study(write(tmp_path, **{section: {key: most}}))
    with pytest.raises(lastro.InputError, match=rf"{section}\.{key} is {most + 1}, but .* {most}"):
        load_study(write(tmp_path, **{section: {key: most + 1}}))


@pytest.mark.parametrize("name", ["CON", "aux", "Nul.v2", "COM1"])
def test_a_devices_name_is_refused_on_windows_and_warned_of_elsewhere(tmp_path, monkeypatch, name):
    problems = lastro.check(write(tmp_path, name=name))
    assert [p.severity for p in problems if "Windows" in p.message] == ["warning"]
    monkeypatch.setattr(sys, "platform", "win32")
    assert Study.model_validate({"name": f"{name[:3]}sole", "years": 2030})
    with pytest.raises(ValueError, match="cannot name a folder on Windows"):
        Study.model_validate({"name": name, "years": 2030})
