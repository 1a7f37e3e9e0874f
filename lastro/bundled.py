"""New studies: the examples that ship with Lastro, and those written from a deck or downloads."""

import shutil
from pathlib import Path
from typing import TYPE_CHECKING

from warehouse.errors import InputError, Problem, suggest

if TYPE_CHECKING:
    from warehouse.ingest.newave.draft import Draft

EXAMPLES = Path(__file__).with_name("examples")
DEFAULT_EXAMPLE = "brazil"
NAMED_GENERATORS = 10


def example_names() -> list[str]:
    return sorted(study.parent.name for study in EXAMPLES.glob("*/study.yaml"))


def copy_example(name: str, folder: Path) -> None:
    if name not in example_names():
        raise InputError(
            Problem(f"There is no example named '{name}'", suggest(name, example_names()))
        )
    require_room(folder)
    for source in (EXAMPLES / name).iterdir():
        # Contents only: an installed copy may be read-only.
        shutil.copyfile(source, folder / source.name)


def write_deck_study(
    deck: Path, folder: Path, market: Path | None = None, generators: int = NAMED_GENERATORS
) -> "Draft":
    from warehouse.ingest.market_draft.draft import draft_market_study
    from warehouse.ingest.newave.draft import draft_study

    draft = draft_market_study(deck, market, generators) if market else draft_study(deck)
    _write(draft, folder)
    return draft


def write_hindcast_study(downloads: Path, folder: Path) -> str:
    """Returns what its author should know."""
    from warehouse.ingest.past_years.draft import draft_hindcast

    return _write(draft_hindcast(downloads), folder)


def _write(draft: "Draft", folder: Path) -> str:
    require_room(folder)
    for name, text in draft.files.items():
        (folder / name).write_text(text, encoding="utf-8")
    return draft.advice


def require_room(folder: Path) -> None:
    """Create a new study's folder, refusing one that already holds files."""
    if folder.exists() and (
        not folder.is_dir() or any(not entry.name.startswith(".") for entry in folder.iterdir())
    ):
        raise InputError(Problem("This is not an empty folder", "Name a new one", str(folder)))
    folder.mkdir(parents=True, exist_ok=True)
