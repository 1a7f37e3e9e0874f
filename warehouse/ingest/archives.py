"""The files inside a `.gz` or a `.zip`, unpacked for as long as they are being read."""

import gzip
import re
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from fnmatch import fnmatch
from pathlib import Path

from warehouse.errors import suggest
from warehouse.ingest.source import Source, collecting, setting
from warehouse.ingest.tabular.header_names import is_named_as
from warehouse.study import limits
from warehouse.study.names import fold
from warehouse.study.paths import DURACI, without_paired_data
from warehouse.study.text import CHUNK_BYTES
from warehouse.study.zips import unpacking, zip_files
from warehouse.tables.portfolio_inputs import CONTRACT_LISTS
from warehouse.wording import counted, listed

_GZIP_MARK, _ZIP_MARKS = b"\x1f\x8b", (b"PK\x03\x04", b"PK\x05\x06")
# Office documents are zips too.
_OFFICE_MEMBERS = {"[Content_Types].xml", "xl/workbook.xml", "mimetype"}
# Readers look for these beside the file that they read.
_COMPANIONS = (*DURACI, "patamar.dat", "dger.dat")
_COPY_MARK = r"^(copia_de|copy_of)_|_(copia|copy|old|antig[oa]|backup|bak|final|v\d+)$"
_DOCUMENTS = ("*.pdf", "*.doc*", "*.md", "*.json", "*.htm*", "readme*", "leia*", "licen[cs]*")


@contextmanager
def unpacked(source: Source) -> Iterator[list[Source]]:
    """The file itself, or each file to read in it. Their problems and failures are `source`'s."""
    with ExitStack() as stack:

        def new_folder() -> Path:
            return Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="lastro-")))

        files: list[Source] = []
        with collecting(source), unpacking(source.label):
            files = _files_in(source, new_folder)
        yield files
        source.failed = source.failed or any(file.failed for file in files)


def _files_in(source: Source, new_folder: Callable[[], Path]) -> list[Source]:
    source.refuse_above(limits.FILE_BYTES)
    with source.path.open("rb") as file:
        start = file.read(4)
    if start.startswith(_ZIP_MARKS):
        with zipfile.ZipFile(source.path) as archive:
            if _OFFICE_MEMBERS.isdisjoint(archive.namelist()):
                return _unzipped(source, archive, new_folder())
    if source.options.member:
        raise source.error("`member` applies to a zip of files", "Remove it")
    return [_gunzipped(source, new_folder())] if start.startswith(_GZIP_MARK) else [source]


def _gunzipped(source: Source, folder: Path) -> Source:
    is_named = source.path.suffix.lower() in (".gz", ".gzip")
    path = folder / (source.path.stem if is_named else source.path.name)
    with gzip.open(source.path) as packed, path.open("wb") as file:
        while chunk := packed.read(CHUNK_BYTES):
            if file.tell() + len(chunk) > limits.WORKBOOK_EXPANDED_BYTES:
                limit = f"{limits.WORKBOOK_EXPANDED_BYTES // limits.MIB:,} MiB"
                raise source.error(f"The archive expands to over the limit of {limit}", "Unpack it")
            file.write(chunk)
    return replace(source, path=path, packed_at=source.path)


def _unzipped(source: Source, archive: zipfile.ZipFile, folder: Path) -> list[Source]:
    members = zip_files(archive, source.label, limits.WORKBOOK_EXPANDED_BYTES)
    paths = [Path(archive.extract(member, folder)) for member in members]
    if len(set(paths)) < len(paths):
        raise source.error("The archive has two files under one name", "Pack it again")
    names = {path: path.relative_to(folder).as_posix() for path in without_paired_data(paths)}
    chosen = _chosen(source, names)
    if left := len(names) - len(chosen):
        source.note(f"Read {counted(len(chosen), 'file')} of the archive, and not {left:,} more")
    return [replace(source, path=p, label=f"{source.label}/{names[p]}") for p in sorted(chosen)]


def _chosen(source: Source, names: dict[Path, str]) -> list[Path]:
    if wanted := source.options.member:
        chosen = [p for p, name in names.items() if _matches(name, wanted, f"*/{wanted}")]
        if source.table in CONTRACT_LISTS:
            chosen = [path for path in chosen if names[path] == wanted] or chosen
        if not chosen:
            raise source.error(f"The archive has no '{wanted}'", suggest(wanted, names.values()))
        return chosen
    files = [path for path in names if not _matches(path.name, *_DOCUMENTS)]
    files = [path for path in files if not _matches(path.name, *_COMPANIONS)] or files
    if not files:
        raise source.error("The archive holds no table", f"Name one with {setting('member')}")
    files = [p for p in files if source.table and is_named_as(p.stem, source.table)] or files
    stems = [re.sub(_COPY_MARK, "", fold(re.sub(r"\(\d+\)", "", path.stem))) for path in files]
    copies = [names[p] for p, stem in zip(files, stems, strict=True) if stems.count(stem) > 1]
    # Other tables have keys, by which a copy shows.
    if copies and source.table in CONTRACT_LISTS:
        message = f"The archive has several files of one name, which would add up: {listed(copies)}"
        raise source.error(message, f"Name one with {setting('member')}")
    return files


def _matches(name: str, *patterns: str) -> bool:
    return any(fnmatch(name.lower(), pattern.lower()) for pattern in patterns)
