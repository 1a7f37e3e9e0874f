"""Damaged files give a table or an `InputError`, and nothing else."""

import contextlib
import gzip
import random
import shutil

import pytest

from warehouse.errors import InputError
from warehouse.ingest.conversion import convert
from warehouse.ingest.newave.deck.tables import read_deck
from warehouse.ingest.newave.draft import draft_study
from warehouse.study.deck.locate import open_deck
from warehouse.study.study_file import load_study

SAMPLES = [
    "newave/output/cmarg001.out",
    "newave/output/gtert001.out",
    "newave/output/mercl001.out",
    "newave/CMO_SBM.parquet",
    "psr/weekly/cmgdem.csv",
    "psr/monthly/gerter.hdr",
    "ons/weekly_cost.csv",
    "ons/inflow_record.csv",
    "ccee/hourly.csv",
    "ccee/days_across.csv",
    "ccee/weekly.xls",
    "xm/prices.xlsx",
]
# With the table to read each as.
CASES = {
    "load-in-mwh.csv": "load",
    "load-agents-across.csv": "load",
    "load-short-years.csv": "load",
    "load-daily.csv": "load",
    "load-local-time.parquet": "load",
    "years-across.csv": "generation",
    "thermal-merged-owner.xlsx": "thermal",
    "study-total-row/demand.csv": "demand",
    "CMO_SBM-weekly.csv": None,
    "cmarg001-med-historical.out": None,
    "gerter.dat": None,
    "ons-balance.csv": "generation",
    "ons-two-plants-one-name.csv": None,
    "pld-daily.csv": None,
    "xm-api.csv": "realised_prices",
    "xm-simem.csv": None,
    "xm-inflows.csv": None,
}
TEXTS = {
    "two header rows": (
        "inflows",
        "ENA\n;;jan;;fev;\nRio;Ano;MWmed;% med.;MWmed;% med.\n"
        "A;1931;1;9;2;9\n;1932;3;9;4;9\n;med;2;9;3;9\n",
    ),
    "hours and blocks": (
        "demand",
        "zona;ano;mes;dia;hora;patamar;MWh\n"
        + "".join(f"A;2030;1;2;{hour};{'ab'[hour % 2]};5\n" for hour in range(6)),
    ),
    "thermal costs": (
        None,
        "dat_iniciosemana;dat_fimsemana;num_revisao;nom_usina;val_cvu\n"
        + "".join(f"2030-01-{day};2030-01-{day + 6};0;T;90.5\n" for day in (12, 19)),
    ),
    "weekly prices": (
        None,
        "MES_REFERENCIA;SUBMERCADO;SEMANA;PLD_MEDIA_SEMANA\n"
        + "".join(f"203001;SUL;{day}/01/2030;61.07\n" for day in (12, 19, 26)),
    ),
}
ROUNDS = 6


def damaged(content, chance):
    """The content cut short, or with a few bytes changed, dropped, repeated or inserted."""
    at = chance.randrange(len(content) if chance.random() < 0.6 else min(len(content), 300))
    length = chance.choice([1, 1, 2, 8, 60])
    noise = chance.choice(
        [chance.randbytes(length), bytes(chance.choices(b'0919 .,;-"\n', k=length))]
    )
    before, rest = content[:at], content[at:]
    return before + chance.choice(
        [
            b"",
            noise + rest[length:],
            noise + rest[length:],
            rest[length:],
            rest[:length] + rest,
            noise + rest,
        ]
    )


def fuzz(file, read, rounds):
    content, chance = file.read_bytes(), random.Random(f"{file.name} {rounds}")
    for _ in range(rounds):
        file.write_bytes(damaged(content, chance))
        try:
            assert read()
        except InputError as error:
            assert all(problem.file and problem.message for problem in error.problems)
    file.write_bytes(content)


@pytest.mark.slow
@pytest.mark.parametrize("sample", SAMPLES)
def test_damaged_results(copies, sample):
    fuzz(copies / sample, lambda: len(convert([copies / sample]).rows), 40)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_damaged_cases(copies, case):
    file = copies / "cases" / case
    fuzz(file, lambda: len(convert([file], CASES[case]).rows), ROUNDS)


@pytest.mark.slow
@pytest.mark.parametrize("form", TEXTS)
def test_damaged_forms(tmp_path, form):
    file, (table, text) = tmp_path / "f.csv", TEXTS[form]
    file.write_text(text)
    fuzz(file, lambda: len(convert([file], table).rows), ROUNDS)


@pytest.mark.slow
def test_damaged_archives(cases, tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress((cases / "pld-daily.csv").read_bytes(), mtime=0))
    shutil.make_archive(tmp_path / "a", "zip", cases, "pld-daily.csv")
    for file in (tmp_path / "a.gz", tmp_path / "a.zip"):
        fuzz(file, lambda file=file: len(convert([file]).rows), 3 * ROUNDS)


@pytest.mark.slow
def test_damaged_decks(copies):
    for file in sorted((copies / "newave/deck").iterdir()):
        fuzz(file, lambda: draft_study(copies / "newave").files, 15)


@pytest.mark.slow
def test_damaged_whole_decks(deck):
    for file in sorted(deck.iterdir()):
        fuzz(file, lambda: read_deck(open_deck(deck, deck), deck, deck).tables, 8)


def test_damaged_study_files(tmp_path, studies):
    file = tmp_path / "study.yaml"
    file.write_bytes((studies / "table-5-1/study.yaml").read_bytes())
    fuzz(file, lambda: load_study(file), 100)


@pytest.mark.parametrize("sample", ["newave/output/cmarg001.out", "psr/monthly/gerter.csv"])
@pytest.mark.slow
def test_a_cut_file_never_gives_part_of_a_year_or_stage(copies, sample):
    """A cut between two years or stages leaves a possible file, as does one in the first."""
    file = copies / sample
    content, whole = file.read_bytes(), convert([file]).rows
    unit = "year" if "newave" in sample else "month"
    for length in range(8, len(content), 17):
        file.write_bytes(content[:length])
        with contextlib.suppress(InputError):
            converted = convert([file])
            rows = converted.rows
            is_whole = rows.values.tolist() == whole[whole[unit].isin(rows[unit])].values.tolist()
            assert is_whole or "a single stage" in str(converted.remarks)
