"""What a reader of a desk's sheet sees, and its cells' values do not say. All is synthetic."""

import pytest
import xlsxwriter

from tests.warehouse.ingest.test_desk_lists import HEAD, SALE, loaded  # noqa: F401


def workbook(path, hidden=None, struck=None, status=""):
    """Two sales on the second sheet. `struck` is a column of the second, which is on row 3."""
    rows = [f"{HEAD};Obs;Situação", f"{SALE};ok;", f"B{SALE[1:]};ok;{status}"]
    with xlsxwriter.Workbook(path) as book:
        book.add_worksheet("capa").set_row(1, options={"hidden": True})
        sheet, strike = book.add_worksheet("book"), book.add_format({"font_strikeout": True})
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells.split(";")):
                sheet.write(row, column, cell, strike if (row, column) == (2, struck) else None)
        if hidden:
            sheet.set_row(hidden - 1, options={"hidden": True})
    return path


@pytest.mark.parametrize(
    ("marks", "outcome"),
    [
        ({"hidden": 3}, "row 3: The row is hidden"),
        ({"struck": 6}, "row 3: The row's 'Preço' is struck through"),
        ({"hidden": 9}, 2),
        ({"struck": 7}, 2),
        ({"hidden": 3, "status": "ativo"}, 2),
        ({"hidden": 3, "struck": 0, "status": "cancelado"}, 1),
    ],
)
def test_a_hidden_or_struck_row_needs_a_status(loaded, tmp_path, marks, outcome):  # noqa: F811
    inputs, errors = loaded(book=workbook(tmp_path / "book.xlsx", **marks))
    if isinstance(outcome, str):
        assert outcome in errors
    else:
        assert (errors, len(inputs.table("book"))) == ("", outcome)


@pytest.mark.parametrize(
    ("row", "error"),
    [
        (f"{SALE};CANCELADO em 12/03;", "row 2: 'Obs' says 'CANCELADO em 12/03'"),
        (f"A (distratado){SALE[1:]};;", "row 2: 'Contrato' says"),
        (f"{SALE};substitui o cancelado;ativo", ""),
        (f"{SALE};multa por cancelamento;", ""),
    ],
)
def test_a_row_called_cancelled_needs_a_status(loaded, row, error):  # noqa: F811
    _, errors = loaded(book=f"{HEAD};Obs;Situação\n{row}")
    assert error in errors if error else not errors


@pytest.mark.parametrize(
    ("title", "header", "is_refused"),
    [
        ("", " (US$/MWh)", True),
        ("Valores em US$\n", "", True),
        ("", " (BRL/MWh)", False),
        ("", "", False),
    ],
)
def test_files_in_two_currencies_are_a_risk(loaded, title, header, is_refused):  # noqa: F811
    book, quotes = f"{title}{HEAD}{header}\n{SALE}", "Produto;Preço (R$/MWh)\nSE 2030;200"
    inputs, _ = loaded(book=book, quotes=quotes)
    assert [each.risk for each in inputs.problems if each.risk] == ["other_currency"] * is_refused
