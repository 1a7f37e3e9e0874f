"""Writes a tiny, whole, synthetic NEWAVE deck: `python -m scripts.make_synthetic_deck FOLDER`.

It runs from November 2030 to December 2031, in two zones and two load blocks. On one river,
CABECEIRA stores water for CORREDEIRA and for FOZ, which is a reservoir of its own with no storage.
SERRA stands alone. The numbers are round, so that tests can work out the answers by hand.
"""

import struct
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np

YEARS, RECORD = (2030, 2031), range(2008, 2029)
_GAUGES, _PLANT_BYTES = 320, 792


class _Plant(NamedTuple):
    name: str
    downstream: int
    reservoir: int
    useful_hm3: float
    empty_head_m: float
    rise_m: float
    mw: float
    past_m3s: float


# A plant's code and gauge are its place here, from one.
_PLANTS = (
    _Plant("CABECEIRA", 2, 1, 2630, 40, 20, 400, 300),
    _Plant("CORREDEIRA", 3, 1, 0, 20, 0, 150, 350),
    _Plant("FOZ", 0, 2, 0, 50, 0, 500, 400),
    _Plant("SERRA", 0, 3, 1315, 100, 0, 400, 200),
)
_GENERAL = {
    "No. DE ANOS DO EST": 2, "MES INICIO DO ESTUDO": 11, "ANO INICIO DO ESTUDO": 2030,
    "No. DE ANOS POS": 1, "No DE ABERTURAS": 20, "No DE SERIES SINT.": 1000,
    "ORDEM MAX. PAR(P)": 2, "ANO INICIAL HIST.": RECORD[0], "CALCULA VOL.INICIAL": 1,
    "TAXA DE DESCONTO-%": 12, "TIPO SIMUL. FINAL": 1, "No. ANOS MANUT.UTE'S": 1,
    "TENDENCIA HIDROLOGICA": 2, "DURACAO POR PATAMAR": 1, "OUTROS USOS DA AGUA": 1,
    "CORRECAO DESVIO": 1, "C.AVERSAO/PENAL.VMINP": 1, "AGRUPAMENTO LIVRE": 1,
    "CONS. CARGA ADICIONAL": 1, "DESP. ANTEC.  GNL": 0, "CONSIDERA GHMIN": 1, "CVAR": 1,
    "RESTRICOES ELETRICAS": 1, "AFLUENCIA ANUAL PARP": 0,
}  # fmt: skip
_ROLES = """dger sistema confhd modif conft term clast exph expt patamar cortes cortesh pmo parp
forward forwarh shist manutt newdesp vazpast itaipu bid c_adic loss gtminpat elnino ensoaux dsvagua
penalid curva agrint adterm ghmin sar cvar ree re"""


def write_deck(folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    texts = {
        "caso": ["arquivos.dat"],
        "arquivos": [f"{role.upper():28}: {role}.dat" for role in _ROLES.split()],
        "dger": ["Synthetic deck", *(f"{label:21}{n:4}" for label, n in _GENERAL.items())],
        "cvar": _under(2, "        25.0   30.0"),
        **_system(),
        **_thermal(),
        **_hydro(),
    }
    for name, lines in texts.items():
        (folder / f"{name}.dat").write_text("\n".join(lines) + "\n")
    (folder / "hidr.dat").write_bytes(_register())
    (folder / "vazoes.dat").write_bytes(natural_flows_m3s().tobytes())
    return folder


def natural_flows_m3s() -> np.ndarray:
    """By year of the record, month and gauge."""
    random, flows = np.random.default_rng(0), np.zeros((len(RECORD), 12, _GAUGES), "<i4")
    season = 1 + 0.5 * np.cos(np.arange(12) * np.pi / 6)
    added = season[:, None] * [400, 50, 50, 200] * random.lognormal(0, 0.2, (len(RECORD), 12, 4))
    flows[..., :3], flows[..., 3] = added[..., :3].round().cumsum(axis=2), added[..., 3].round()
    return flows


def _under(headings: int, *records: str) -> list[str]:
    return [" XXX"] * headings + [*records]


def _years(value: float, start: int = 6, width: int = 8) -> list[str]:
    return [f"{year:<{start}}" + f"{value:{width}.1f}" * 12 for year in YEARS]


def _by_block(values: tuple[float, float], start: int = 7, width: int = 7) -> list[str]:
    return [
        f"{'' if block else year:>{start}}" + f"{value:{width}.4f}" * 12
        for year in YEARS
        for block, value in enumerate(values)
    ]


def _system() -> dict[str, list[str]]:
    costs = " 0 5000.00    0.00    0.00    0.00 1.000 0.000 0.000 0.000"
    return {
        "sistema": [
            *_under(3, "   1"),
            *_under(3, f"   1 SUDESTE    {costs}", f"   2 SUL        {costs}", " 999"),
            *_under(3, "   1   2               0", *_years(300), "", *_years(200), " 999"),
            *_under(3, "   1", *_years(900), "   2", *_years(400), " 999"),
            *_under(3, "   2    1  EOL", *_years(50), " 999"),
        ],
        "c_adic": _under(2, "   1  SUDESTE", *_years(100), " 999"),
        "patamar": [
            *(" NUMERO DE PATAMARES", " XX", "  2"),
            *_under(3, *_by_block((0.25, 0.75), 4, 8)),
            *_under(4, "   1", *_by_block((1.3, 0.9)), "   2", *_by_block((1.3, 0.9)), "9999"),
            *_under(4, "   1   2", *_by_block((0.7, 1.1)), "   2   1", *_by_block((1, 1)), "9999"),
            *_under(4, "   2   1", *_by_block((0.4, 1.2)), "9999"),
        ],
        "agrint": [
            *_under(3, "   1   1   2  1.0000", " 999"),
            *_under(3, "   1   1 2031            150.    250.", " 999"),
        ],
    }


def _thermal() -> dict[str, list[str]]:
    plants = ((1, "CARVAO", 1, "EX", 100), (2, "GAS NOVO", 2, "NE", 200), (3, "OLEO", 1, "EX", 600))
    minima = "   0.00" * 12 + "  20.00"
    return {
        "conft": _under(2, *(f"{n:5} {p:12}{z:7}{state:>7}{n:7}" for n, p, z, state, _ in plants)),
        "term": _under(
            2, *(f"{n:4} {p:12}   500. 100.   10.00  20.00{minima}" for n, p, *_ in plants)
        ),
        "clast": _under(
            2, *(f"{n:5} {p:23}{c:8.2f}{1.1 * c:8.2f}" for n, p, *_, c in plants), " 9999"
        ),
        "expt": _under(2, "   2 POTEF   250.00  7 2031"),
        "manutt": _under(2, f"{1:20}{'CARVAO':20}01112030  15    200.00"),
    }


def _hydro() -> dict[str, list[str]]:
    plants = list(enumerate(_PLANTS, 1))
    return {
        "ree": _under(
            3, "   1 ALTO           1", "   2 BAIXO          1", "   3 SERRA          2", " 999"
        ),
        "confhd": _under(
            2,
            *(
                f"{n:5} {p.name:12}{n:5}{p.downstream:6}{p.reservoir:5}  50.00   EX"
                f"{int(n == 1):7}{RECORD[0]:9}{RECORD[-1]:9}"
                for n, p in plants
            ),
        ),
        "modif": _under(
            2,
            " USINA    1",
            " VAZMIN       100",
            " VMAXT     1 2031  80.000 '%'",
            " VMAXT     3 2031 100.000 '%'",
        ),
        "exph": _under(3),
        "vazpast": [
            *_under(2, "MESPLAN =   11     ANOPLAN = 2030"),
            *(
                f"{n:5}{'':13}" + "".join(f"{p.past_m3s + month:10.2f}" for month in range(1, 13))
                for n, p in plants
            ),
        ],
        "dsvagua": _under(2, *(f"{year}    1" + " -10.00" * 12 for year in YEARS), "9999"),
        "ghmin": _under(2, "  3  11 2030  0    60.0", "999"),
        "re": [
            *_under(2, "  1     4", "999"),
            *_under(2, "  1  6 2031  6 2031 0            250.", "999"),
        ],
        "curva": [
            *_under(1, " 001 011 001"),
            *_under(2, " 001       1000.00", " 999"),
            *_under(3, "   1", *_years(20, 5, 6), "9999"),
        ],
        "penalid": _under(2, *(f" {key:13}5001.00" for key in ("DESVIO", "VAZMIN", "GHMIN"))),
    }


def _register() -> bytes:
    content = bytearray(_GAUGES * _PLANT_BYTES)
    for position, plant in enumerate(_PLANTS):
        slope = plant.rise_m / plant.useful_hm3 if plant.useful_hm3 else 0
        fields: dict[int, tuple[str, list[float | bytes]]] = {
            40: ("2f", [0, plant.useful_hm3]),
            64: ("2f", [100 + plant.empty_head_m, slope]),  # level by volume
            84: ("f", [plant.useful_hm3 / 10]),  # area, km²
            104: ("12i", [10] * 12),  # evaporation, mm
            152: ("2i", [1, 1]),  # one set of one unit
            176: ("f", [plant.mw]),
            496: ("f", [plant.empty_head_m]),  # rated head
            516: ("i", [round(100 * plant.mw / plant.empty_head_m)]),  # rated flow
            536: ("f", [0.01]),  # specific productivity
            692: ("f", [100]),  # tailrace
            791: ("c", [b"M" if plant.useful_hm3 else b"D"]),
        }
        for offset, (kind, values) in fields.items():
            struct.pack_into(f"<{kind}", content, position * _PLANT_BYTES + offset, *values)
    return bytes(content)


if __name__ == "__main__":
    print(f"Wrote a synthetic deck in {write_deck(Path(sys.argv[1]))}")
