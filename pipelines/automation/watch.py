"""The studies that a server looks after: finding them, and noticing when their files change."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from pipelines.run.registry import registered_studies
from warehouse.errors import LastroError
from warehouse.ingest.ingestion import input_files
from warehouse.store.layout import Warehouse
from warehouse.study.deck.store import is_deck
from warehouse.study.settings.study import Study
from warehouse.study.study_file import load_study

SETTLE_SECONDS = 30


@dataclass(frozen=True)
class Found:
    """A study file, with its study or else the reason why it cannot run."""

    path: Path
    study: Study | None = None
    fault: str = ""

    def signature(self) -> str:
        """Changes when any of the study's files is written, added or removed. Reads no data."""
        files, states = [self.path, *(self.study.extended if self.study else ())], []
        with suppress(OSError):  # A folder that cannot be listed fails the run, with the fix.
            for paths in input_files(self.study).values() if self.study else ():
                files += paths
        for file in files:
            with suppress(OSError):
                # The change time moves even when a copy restores the size and modification time.
                status = file.stat()
                states.append((str(file), status.st_size, status.st_mtime_ns, status.st_ctime_ns))
        return hashlib.sha256(repr((states, self.fault)).encode()).hexdigest()[:16]


@dataclass(frozen=True)
class Watch:
    """`locations` are decks, study files, study folders, and folders of studies."""

    locations: tuple[Path, ...] = ()
    settle_seconds: int = SETTLE_SECONDS

    @classmethod
    def from_environment(cls) -> "Watch":
        paths = os.environ.get("LASTRO_STUDIES", "").split(os.pathsep)
        settle = int(os.environ.get("LASTRO_SETTLE_SECONDS", SETTLE_SECONDS))
        return cls(tuple(Path(path) for path in paths if path), settle)

    def as_environment(self) -> dict[str, str]:
        return {
            "LASTRO_STUDIES": os.pathsep.join(str(path.resolve()) for path in self.locations),
            "LASTRO_SETTLE_SECONDS": str(self.settle_seconds),
        }

    def find(self, warehouse: Warehouse) -> list[Found]:
        """Every watched study. Of two with one name, the file that already has it keeps it."""
        registered = {path: name for name, path in registered_studies(warehouse).items()}
        files = {file.resolve() for location in self.locations for file in _study_files(location)}
        loaded = [_load(file) for file in sorted(files)]
        # A broken file keeps its name too, or a copy of it would replace its results.
        holders = {
            registered[each.path].casefold(): each.path
            for each in loaded
            if each.path in registered
            and (each.study is None or each.study.name == registered[each.path])
        }
        return [_unless_name_is_taken(each, holders) for each in loaded]

    def scheduled_studies(self, warehouse: Warehouse) -> list[Study]:
        """Those with a schedule, among the watched studies and the others in the warehouse."""
        studies = {each.study.name: each.study for each in self.find(warehouse) if each.study}
        for name, path in registered_studies(warehouse).items():
            if name not in studies and (study := _load(path).study) and study.name == name:
                studies[name] = study
        return [study for study in studies.values() if study.schedule]


def _study_files(location: Path) -> Iterator[Path]:
    if not location.is_dir() or is_deck(location):
        yield location
    elif (location / "study.yaml").exists():
        yield location / "study.yaml"
    else:
        for pattern in ("[!.]*.yaml", "[!.]*.yml", "[!.]*/study.yaml"):
            yield from location.glob(pattern)


def _load(path: Path) -> Found:
    try:
        return Found(path, load_study(path))
    except LastroError as error:
        return Found(path, fault=str(error))
    except Exception as error:  # Whatever is wrong with one study, the others must still run.
        return Found(path, fault=f"{type(error).__name__}: {error}")


def _unless_name_is_taken(found: Found, holders: dict[str, Path]) -> Found:
    if found.study is None:
        return found
    holder = holders.setdefault(found.study.name.casefold(), found.path)
    if holder == found.path:
        return found
    fault = f"The name '{found.study.name}' is taken by {holder}. Give this study another."
    return Found(found.path, fault=fault)
