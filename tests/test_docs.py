"""The manual stays true: generated pages are current, links resolve and its commands run."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import lastro
from scripts.make_reference import COMMAND, pages

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def anchors_of(page):
    headings = re.findall(r"^#+ (.+)", FENCE.sub("", page.read_text(encoding="utf-8")), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_generated_pages_are_current():
    stale = [path.name for path, text in pages().items() if path.read_text("utf-8") != text]
    assert not stale, f"Regenerate them with: {COMMAND}"


def test_every_link_leads_somewhere():
    broken = []
    for page in PAGES:
        prose = FENCE.sub("", page.read_text(encoding="utf-8"))
        for file, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose):
            target = page.parent / file if file else page
            if not target.exists() or (anchor and anchor not in anchors_of(target)):
                broken.append(f"{page.name}: {file}#{anchor}")
    assert not broken


def test_the_python_page_covers_the_public_names():
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    assert [name for name in lastro.__all__ if f"`{name}" not in page] == ["__version__"]


def run_in(folder, *command):
    environment = {key: value for key, value in os.environ.items() if key != "LASTRO_WAREHOUSE"}
    done = subprocess.run(
        command,
        cwd=folder,
        env=environment | {"PYTHONPATH": str(ROOT), "PYTHON": sys.executable},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.slow
@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md"])
def test_the_commands_run_and_print_what_is_shown(page, tmp_path, deck):
    """The `make` commands are CI's own. A `text` block is output of the commands before it."""
    blocks = FENCE.findall((ROOT / page).read_text(encoding="utf-8"))
    script = [body for kind, body in blocks if kind == "sh" and not body.startswith("make ")]
    start = 'set -euo pipefail; lastro() { "$PYTHON" -m lastro "$@"; }\n'
    shutil.make_archive(tmp_path / "NW202507", "zip", deck)
    printed = run_in(tmp_path, "bash", "-c", start + "".join(script))
    for shown in (body for kind, body in blocks if kind == "text"):
        assert shown in printed
    assert list(tmp_path.rglob("*.html"))


@pytest.mark.slow
def test_the_curves_page_gives_its_prices_and_report(tmp_path):
    page = (ROOT / "docs" / "models" / "curve.md").read_text("utf-8")
    quotes, study, script = (body for _, body in FENCE.findall(page))
    (tmp_path / "quotes.csv").write_text(quotes, encoding="utf-8")
    (tmp_path / "study.yaml").write_text(study, encoding="utf-8")
    start = 'set -euo pipefail; lastro() { "$PYTHON" -m lastro "$@"; }\n'
    printed = run_in(tmp_path, "bash", "-c", start + script)
    assert all(price in printed and price in page for price in ("195.22", "200.22"))
    (report,) = tmp_path.rglob("*.html")
    assert "Quotes against the curve" in report.read_text("utf-8")


@pytest.mark.slow
def test_the_risk_page_gives_its_figures_and_report(tmp_path):
    blocks = FENCE.findall((ROOT / "docs" / "models" / "desk-risk.md").read_text("utf-8"))
    *files, script, shown = (body for _, body in blocks[:7])
    names = "book.csv", "quotes.csv", "stress.csv", "parameters.csv", "study.yaml"
    for name, text in zip(names, files, strict=True):
        (tmp_path / name).write_text(text, encoding="utf-8")
    start = 'set -euo pipefail; lastro() { "$PYTHON" -m lastro "$@"; }\n'
    printed = " ".join(run_in(tmp_path, "bash", "-c", start + script).split())
    assert all(" ".join(line.split()) in printed for line in shown.splitlines())
    (report,) = tmp_path.rglob("*.html")
    assert "This is not CCEE" in report.read_text("utf-8")


@pytest.mark.slow
def test_the_what_if_page_leads_from_a_forecast_to_a_comparison(tmp_path, deck):
    """On the synthetic deck, which starts in November 2030 and has two of the four zones."""
    page = (ROOT / "docs" / "what-if.md").read_text("utf-8")
    page = re.sub(r"^NE?,.*\n", "", page, flags=re.M)
    page = page.replace("2025,7", "2030,11").replace("2025,8", "2030,12")
    ons, dry, script, *_ = (body for _, body in FENCE.findall(page))
    (tmp_path / "ons.csv").write_text(ons, encoding="utf-8")
    (tmp_path / "dry.csv").write_text(dry, encoding="utf-8")
    shutil.make_archive(tmp_path / "NW202507", "zip", deck)
    start = 'set -euo pipefail; lastro() { "$PYTHON" -m lastro "$@" 2>&1; }\n'
    printed = run_in(tmp_path, "bash", "-c", start + script)
    assert "policy: reused from ons" in printed
    assert re.search(r"SE, 2030-11 +80.00 +70.00 +-10.00", printed)


@pytest.mark.slow
def test_the_python_examples_run(tmp_path):
    blocks = FENCE.findall((ROOT / "docs" / "python.md").read_text(encoding="utf-8"))
    code = "\n".join(body for kind, body in blocks if kind == "python")
    assert "factory" in run_in(tmp_path, sys.executable, "-c", code)


@pytest.mark.slow
def test_the_traders_page_leads_from_a_mark_to_its_hedge(tmp_path):
    """A file is the last one named before its block."""
    parts = FENCE.split((ROOT / "docs" / "trading.md").read_text("utf-8"))
    start, printed = 'set -euo pipefail; lastro() { "$PYTHON" -m lastro "$@"; }\n', ""
    (tmp_path / "desk").mkdir()
    for prose, kind, body in zip(parts[:-1:3], parts[1::3], parts[2::3], strict=True):
        if kind == "sh":
            printed = run_in(tmp_path, "bash", "-c", start + body)
        elif kind == "text":
            assert body in printed
        else:
            (tmp_path / re.findall(r"`(desk/\S+)`", prose)[-1]).write_text(body, encoding="utf-8")
