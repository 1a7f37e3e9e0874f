"""Write the tutorial's simulation: `python scripts/make_tutorial_example.py`.

One synthetic simulation is written twice, in the layouts of NEWAVE's and of PSR SDDP's results.
"""

from pathlib import Path

import numpy as np

FOLDER = Path(__file__).parents[1] / "lastro" / "examples" / "tutorial"
SEED, YEAR, SERIES = 2022, 2030, 100
MONTH_HOURS = 24 * np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


def simulate() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Marginal cost, hydro and wind as [series, month]. Droughts raise prices and cut hydro."""
    random = np.random.default_rng(SEED)
    dry_season = -np.cos(2 * np.pi * (np.arange(12) - 2) / 12)
    drought = np.zeros((SERIES, 12))
    for month in range(12):
        before = drought[:, month - 1] if month else 0
        drought[:, month] = 0.9 * before + 0.4 * random.standard_normal(SERIES)
    cost = 110 * np.exp(0.3 * dry_season + 0.9 * drought)
    hydro = 9000 * (1 - 0.08 * dry_season - 0.05 * drought)
    wind = 1500 * (1 + 0.3 * dry_season + 0.12 * random.standard_normal((SERIES, 12)))
    return cost.round(2), hydro.round(1), wind.round(1)


def nwlistop(title: str, values: np.ndarray, decimals: int) -> str:
    def cells(row: np.ndarray) -> str:
        return "".join(f"{value:10.{decimals}f}" for value in row)

    statistics = {"DPADRAO": values.std(axis=0)} | {
        label: np.percentile(values, level, axis=0, method="nearest")
        for label, level in (("MIN", 0), ("P5", 5), ("P95", 95), ("MAX", 100))
    }
    lines = [
        "  SYNTHETIC DATA, made up for Lastro's tutorial",
        f"     {title:<54}SUBMERCADO:SUDESTE",
        "",
        f"     ANO: {YEAR}",
        "    " + "".join(f"{month:10}" for month in range(1, 13)) + "       MEDIA",
        *(f"{n:6} {cells(np.append(row, row.mean()))}" for n, row in enumerate(values, 1)),
        f" MEDIA  {cells(np.append(values.mean(axis=0), values.mean()))[1:]}",
        *(f" {label:<7}{cells(row)[1:]}" for label, row in statistics.items()),
    ]
    return "\n".join(lines) + "\n"


def psr(name: str, unit: str, values: np.ndarray) -> str:
    lines = [
        f"Varies per block?,0,Unit,{unit},2,1,{YEAR}",
        "Varies per sequence?,1",
        "# of agents,1",
        f"Stag,Seq.,Blck,{name}",
        *(f"{month + 1},{n + 1},1,{value:.8g}" for (month, n), value in np.ndenumerate(values.T)),
    ]
    return "\n".join(lines) + "\n"


def main() -> None:
    cost, hydro, wind = simulate()
    files = {
        "cmarg001-med.out": nwlistop("CUSTO MARGINAL DE DEMANDA - MEDIA PATAMARES", cost, 2),
        "ghtotm001.out": nwlistop("GERACAO HIDRAULICA TOTAL  (MWmes)", hydro, 1),
        "geolm001.out": nwlistop("GERACAO EOLICA  (MWmes)", wind, 1),
        "cmgdem.csv": psr("SUDESTE", "$/MWh", cost),
        "gerhid.csv": psr("hydro SE", "GWh", hydro * MONTH_HOURS / 1000),
        "gergnd.csv": psr("wind SE", "GWh", wind * MONTH_HOURS / 1000),
    }
    for name, text in files.items():
        (FOLDER / name).write_text(text, encoding="ascii")


if __name__ == "__main__":
    main()
