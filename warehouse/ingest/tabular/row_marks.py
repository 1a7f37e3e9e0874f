"""Rows of a worksheet that are hidden or struck through, which their cells' values do not show."""

import io
import posixpath
import re
import zipfile
from dataclasses import dataclass, field
from xml.etree import ElementTree

import xlrd

_ON = ("1", "true")
_HIDDEN = re.compile(rb"""\bhidden=["'](1|true)""")


@dataclass(frozen=True)
class RowMarks:
    """Rows count from 1. `struck` has each one's columns, from 0, whose value is struck through."""

    hidden: set[int] = field(default_factory=set)
    struck: dict[int, set[int]] = field(default_factory=dict)


def column_number(letters: bytes) -> int:
    number = 0
    for letter in letters[:12].upper():
        number = 26 * number + letter - ord("A") + 1
    return number


def xlsx_marks(content: bytes, name: str) -> RowMarks:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        sheet, styles = archive.read(_part_of(archive, name)), _struck_styles(archive)
    marks, number = RowMarks(), 0
    if not (styles or _HIDDEN.search(sheet)):
        return marks
    for _, row in ElementTree.iterparse(io.BytesIO(sheet)):
        if row.tag.rpartition("}")[2] != "row":
            continue
        number, column = int(row.get("r", number + 1)), 0
        if row.get("hidden") in _ON:
            marks.hidden.add(number)
        for cell in row if styles else ():
            column = column_number(cell.get("r", "").rstrip("0123456789").encode()) or column + 1
            if cell.get("s", "0") in styles and len(cell):
                marks.struck.setdefault(number, set()).add(column - 1)
        row.clear()
    return marks


def _part_of(archive: zipfile.ZipFile, name: str) -> str:
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    own = next(sheet for sheet in sheets if sheet.get("name") == name)
    link = next(value for key, value in own.items() if key.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
    return posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")


def _struck_styles(archive: zipfile.ZipFile) -> set[str]:
    if "xl/styles.xml" not in archive.namelist():
        return set()
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    fonts = {
        str(number)
        for number, font in enumerate(styles.iterfind("{*}fonts/*"))
        if any(strike.get("val", "1") in _ON for strike in font.iterfind("{*}strike"))
    }
    formats = enumerate(styles.iterfind("{*}cellXfs/*"))
    return {str(number) for number, each in formats if each.get("fontId") in fonts}


def xls_marks(book: xlrd.Book, name: str) -> RowMarks:
    sheet = book.sheet_by_name(name)
    marks = RowMarks({row + 1 for row, shown in sheet.rowinfo_map.items() if shown.hidden})
    styles = {n for n, xf in enumerate(book.xf_list) if book.font_list[xf.font_index].struck_out}
    for number, row in enumerate(sheet.get_rows() if styles else (), start=1):
        if struck := {n for n, c in enumerate(row) if c.xf_index in styles and c.value != ""}:
            marks.struck[number] = struck
    return marks
