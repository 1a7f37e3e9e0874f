"""A deck that cannot be trusted is refused, naming the file and the record."""

import zipfile

import pytest

from warehouse.errors import InputError
from warehouse.study import limits
from warehouse.study.deck.locate import deck_files
from warehouse.study.study_file import load_study


def zipped(folder, path, **extra):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in folder.iterdir():
            archive.write(file, file.name)
        for name, content in extra.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("confhd.dat", "    3     0", "    3     1", r"confhd.dat, row 5: .*loop: CABECEIRA to"),
        ("confhd.dat", "    4     0", "   77     0", r"confhd.dat, row 6: .*gauge 77, of SERRA"),
        (
            "confhd.dat",
            "    4     0",
            "    4    99",
            r"confhd.dat, row 6: SERRA flows into plant 99",
        ),
        ("dger.dat", "DESCONTO-%   ", "DESCONTO-%\t", r"dger.dat, row 11: .*has a tab"),
        ("expt.dat", "   2 POTEF", "   8 POTEF", r"expt.dat, row 3: There is no plant 8"),
        ("vazpast.dat", "    4    ", "    5    ", r"row 6: There is no gauge 4 in vazpast.dat"),
        ("sistema.dat", "900.0\n2031", "9OO.0\n2031", r"sistema.dat, row \d+: .*no number"),
        ("caso.dat", "arquivos", "outros", r"caso.dat, row 1: It names outros.dat"),
    ],
)
def test_a_faulty_record(read_whole, deck, edit, name, old, new, message):
    edit(name, old, new)
    with pytest.raises(InputError, match=message):
        read_whole(deck)


def test_every_file_is_missed(read_whole, deck):
    for file in sorted(deck.iterdir()):
        # The first has a usual name to fall back on, and no plant needs the second.
        if file.stem not in ("caso", "exph"):
            file.rename(aside := deck.parent / "aside")
            with pytest.raises(InputError, match=file.name):
                read_whole(deck)
            aside.rename(file)


def test_every_cut_file_is_refused(read_whole, deck):
    for file in sorted(deck.iterdir()):
        if file.stem != "exph":
            content = file.read_bytes()
            file.write_bytes(content[: 2 * len(content) // 3 + 1].rstrip())
            with pytest.raises(InputError, match=file.name):
                read_whole(deck)
            file.write_bytes(content)


@pytest.mark.parametrize("bytes_left", [0, 3])
def test_a_file_cut_in_its_headings_is_not_taken_for_one_of_no_records(
    read_whole, deck, bytes_left
):
    for file in sorted(deck.iterdir()):
        content = file.read_bytes()
        file.write_bytes(content[:bytes_left])
        with pytest.raises(InputError, match=file.name):
            read_whole(deck)
        file.write_bytes(content)


def test_a_zip_gives_the_tables_of_its_latest_publication(read_whole, deck, edit, tmp_path):
    (inner := tmp_path / "inner").mkdir()
    zipped(deck, inner / "NW203011_2aPublicacao.zip")
    edit("expt.dat", "250.00", "100.00")
    zipped(deck, inner / "NW203011_10aPublicacao.zip")
    tables = read_whole(zipped(inner, tmp_path / "NW203011.zip")).tables
    assert tables["thermal"].equals(read_whole(deck).tables["thermal"])
    assert "NW203011_10aPublicacao.zip is used" in " ".join(tables["deck_notes"].note)
    assert read_whole(inner).tables["thermal"].equals(tables["thermal"])
    assert load_study(inner).name == "newave-2030-11"
    assert deck_files(inner, tmp_path) == [inner / "NW203011_10aPublicacao.zip"]


@pytest.mark.parametrize("name", ["../out.dat", "/out.dat", "C:\\out.dat", "a\\..\\..\\out.dat"])
def test_a_zip_with_a_path_outside_itself(cli, deck, tmp_path, name):
    result = cli("check", zipped(deck, tmp_path / "deck.zip", **{name: "x"}))
    assert result.exit_code == 2
    assert "deck.zip: The zip holds a path outside itself" in result.stderr


def test_a_zip_that_expands_too_far(read_whole, deck, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "DECK_ZIP_EXPANDED_BYTES", 2 * limits.MIB)
    with pytest.raises(InputError, match=r"over the limit of 2 MiB: large\.txt"):
        read_whole(zipped(deck, tmp_path / "deck.zip", **{"large.txt": bytes(2 * limits.MIB)}))


def test_a_cut_zip(cli, deck, tmp_path):
    file = zipped(deck, tmp_path / "deck.zip")
    file.write_bytes(file.read_bytes()[:2000])
    result = cli("run", file, "--warehouse", tmp_path / "data")
    assert (result.exit_code, "deck.zip: The file cannot be read" in result.stderr) == (2, True)
