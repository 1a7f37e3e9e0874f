import gzip
import io
import zipfile

import pytest

from warehouse.study import limits

LOAD = b"agent,month,mw\na,1,5\n"


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in files.items():
            archive.writestr(name, member)
    return content.getvalue()


@pytest.mark.parametrize("file", ["ons/inflow.xlsx", "newave/CMO_SBM.parquet", "cases/gerter.dat"])
@pytest.mark.slow
def test_a_packed_file_gives_what_it_gives_unpacked(converted, samples, file):
    path = samples / file
    plain, content = converted(None, path).values(), path.read_bytes()
    assert converted(None, gzip.compress(content), f"{path.name}.gz").values() == plain
    files = {f"x/{path.name}": content, "__MACOSX/x/._a": "", "x/Dicionario.pdf": ""}
    assert converted(None, zipped(files), "a.zip").values() == plain


def test_durations_are_found_in_a_zip_and_beside_a_gz(converted, samples, tmp_path):
    prices, patamar = samples / "newave/output/cmarg001.out", samples / "newave/deck/patamar.dat"
    plain = converted(None, prices).values()
    files = {path.name: path.read_bytes() for path in (prices, patamar)}
    assert converted(None, zipped(files)).values() == plain
    (tmp_path / patamar.name).write_bytes(files[patamar.name])
    assert converted(None, gzip.compress(files[prices.name]), "cmarg.gz").values() == plain


@pytest.mark.slow
def test_which_members_are_read(read):
    other = LOAD.replace(b"a,", b"b,")
    content = zipped({"1.csv": LOAD, "../2.csv": other})
    assert read("load", content).values("agent", "source_file") == [
        ["a", "f/1.csv"],
        ["b", "f/2.csv"],
    ]
    assert read("load", content, member="2.*").values("agent") == [["b"]]
    assert read("load", zipped({"Carga.csv": LOAD, "agents.csv": other})).values("agent") == [["a"]]
    assert "f/x.csv, row 2" in read("load", zipped({"x.csv": LOAD.replace(b"5", b"?")})).errors


def test_expansion_is_limited(converted, monkeypatch):
    monkeypatch.setattr(limits, "WORKBOOK_EXPANDED_BYTES", 1000)
    for content in (gzip.compress(LOAD * 100), zipped({"a.csv": LOAD * 30, "b.csv": LOAD * 30})):
        assert "expands to over the limit" in converted("load", content).errors


def test_a_cut_archive_is_refused(converted):
    for content in (gzip.compress(LOAD), zipped({"a.csv": LOAD})):
        assert "damaged" in converted("load", content[:-9]).errors
