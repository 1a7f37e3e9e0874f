"""A book on a deck that asks for plant-by-plant months."""

import pytest
import yaml

import lastro
from warehouse.ingest.newave.draft import draft_study

FILES = {
    "book": "contract,side,zone,start,end,mw,price\nA,bought,SE,2030-11,2030-12,10,200\n",
    "quotes": "product,zone,start,end,bid,ask\nF,SE,2030-11,2030-12,190,210\n",
    "options": "product,kind,strike,zone,start,end,bid,ask\nC,call,200,SE,2030-11,2030-12,9,11\n",
}
BOOK = {"book": "book.csv"}
QUOTED = BOOK | {"quotes": "quotes.csv"}


def problems(deck, severity, inputs, base="newave: deck", **keys):
    for name, text in FILES.items():
        (deck.parent / f"{name}.csv").write_text(text)
    study = yaml.safe_load(base) | keys
    study["inputs"] = study.get("inputs", {}) | inputs
    (deck.parent / "study.yaml").write_text(yaml.safe_dump(study))
    return [str(each) for each in lastro.check(deck.parent) if each.severity == severity]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("inputs", "keys", "way_out"),
    [
        (BOOK, {}, "`quotes`"),
        (BOOK, {"dispatch": {"plant_months": 0}}, "`quotes`"),
        (BOOK | {"quotes": "options.csv"}, {}, "`quotes` of forwards"),
        (QUOTED, {"portfolio": {"probabilities": "scenarios"}}, "portfolio.probabilities"),
    ],
)
def test_raw_prices_are_refused(hybrid_deck, inputs, keys, way_out):
    [error] = problems(hybrid_deck, "error", inputs, **keys)
    assert all(way in error for way in (way_out, "correction.use_in_market", "raw_deck_prices"))


@pytest.mark.slow
def test_so_are_those_of_the_deck_written_out(hybrid_deck):
    files = draft_study(hybrid_deck).files
    for name, text in files.items():
        (hybrid_deck.parent / name).write_text(text)
    [error] = problems(hybrid_deck, "error", BOOK, files["study.yaml"])
    assert "raw_deck_prices" in error


@pytest.mark.slow
@pytest.mark.parametrize(
    ("inputs", "keys"),
    [
        ({}, {}),
        (QUOTED, {}),
        (BOOK, {"accept": ["raw_deck_prices"]}),
        (BOOK, {"correction": {"hindcast": "past", "use_in_market": True}}),
    ],
)
def test_the_ways_out(hybrid_deck, inputs, keys):
    assert not any("raw" in error for error in problems(hybrid_deck, "error", inputs, **keys))


def test_an_older_deck_values_a_book(deck):
    assert problems(deck, "error", BOOK) == []


@pytest.mark.slow
@pytest.mark.parametrize("delivery", [",", "soon,later", "2030-13,2030-02"])
def test_faulty_quotes_are_still_named(hybrid_deck, delivery):
    text = FILES["quotes"].replace("2030-11,2030-12", delivery)
    (hybrid_deck.parent / "faulty.csv").write_text(text)
    errors = problems(hybrid_deck, "error", BOOK | {"quotes": "faulty.csv"})
    assert any("faulty.csv, row 2" in error for error in errors)
