"""One fault hides none that can be told without it, and brings no false ones."""

import pytest

import lastro

# A fault across two tables, and one that is in a single cell.
ELSEWHERE = [
    ("legacy_contracts.csv", "portfolio,disco,9348", "portfolio,disko,9348"),
    ("load.csv", "2030,2,43018", "2030,2,lots"),
]
FOUND = ["'disko' is not in agents", "lots"]


def errors_after(study, edits):
    for file, old, new in edits:
        text = (study / file).read_text()
        assert old in text
        (study / file).write_text(text.replace(old, new, 1))
    return [str(problem) for problem in lastro.check(study) if problem.severity == "error"]


@pytest.mark.parametrize(
    ("fault", "message", "others"),
    [
        (("study.yaml", "tail_probability: 0.05", "tail_probability: 5"), "is 5", FOUND),
        (("study.yaml", "market:", "markt:"), "Unknown key 'markt'", FOUND),
        (("study.yaml", "  prices:", "  pricez:"), "Unknown input table", FOUND),
        (("study.yaml", "generation.csv", "{path: generation.csv, scale: 0}"), "scale is 0", FOUND),
        (("study.yaml", "[2030]", "[2030, 20031]"), "20031", FOUND[1:]),
        (("study.yaml", "currency: BRL", "newave: absent.zip"), "absent.zip", FOUND[1:]),
        (("agents.csv", "role", "kind of thing"), "'role' is missing", FOUND[1:]),
        (("legacy_contracts.csv", "price", "remark"), "'price' is missing", FOUND),
    ],
)
def test_each_fault_is_listed_with_the_others(copy_study, tmp_path, fault, message, others):
    errors = errors_after(copy_study("table-5-1", tmp_path), [fault, *ELSEWHERE])
    assert len(errors) == 1 + len(others), errors
    assert all(any(text in error for error in errors) for text in (message, *others)), errors


def test_a_bad_setting_hides_no_fault_of_a_later_year(copy_study, tmp_path):
    study = copy_study("hydro-wind", tmp_path)
    edits = [
        ("study.yaml", "- 2030", "- 2030\n- 2031"),
        ("study.yaml", "discount_rate: 0.0", "discount_rate: high"),
    ]
    first, *others = errors_after(study, edits)
    assert "discount_rate" in first
    assert any("has no rows for 2031" in error for error in others)
