"""The projects that the drafted expansion may build, and their profiles."""

import calendar
from typing import NamedTuple

import numpy as np
import pandas as pd

from warehouse.ingest.market_draft.assumptions import DEFAULT, Assumptions
from warehouse.ingest.market_draft.downloads import Download, Downloads
from warehouse.ingest.market_draft.inflation import Inflation, months_in
from warehouse.study.names import fold


class _Project(NamedTuple):
    """`paper_costs` are those of Bastos (2022), table 7.1: per kW-year, and per MWh."""

    zone: str
    epe_name: str
    paper_costs: tuple[float, float]
    firm_capacity_share: float
    firm_energy_share: float | None = None


_PROJECTS = {
    "combined cycle": _Project("SE", "GNL SE FLEX", (1135, 260), 0.95, 0.6),
    "open cycle": _Project("SE", "GN CA SE", (807, 500), 0.95, 0.2),
    "solar": _Project("SE", "Solar Sudeste", (530, 0), 0),
    "biomass": _Project("SE", "Biomassa", (772, 0), 0.9),
    "wind": _Project("NE", "EOL Nordeste", (708, 0), 0),
}
_MOST_MW = 60_000
_FLAT_FACTOR = 0.3
_MONTHS = range(1, 13)
_MONTH_HEADERS = (
    "jan",
    "fev",
    "mar",
    "abr",
    "mai",
    "jun",
    "jul",
    "ago",
    "set",
    "out",
    "nov",
    "dez",
)
_SHEETS = ("thermal candidates", "renewable candidates", "wind series", "planning dates")

Costs = dict[str, tuple[float, float]]
Profiles = dict[str, np.ndarray]


def candidate_tables(
    files: Downloads,
    inflation: Inflation,
    zones: set[str],
    cvar_weight: float,
    assumptions: Assumptions,
) -> dict[str, pd.DataFrame]:
    if found := [file for kind in _SHEETS[:2] if (file := files.first(kind))]:
        if lacking := [kind for kind in _SHEETS if not files.first(kind)]:
            message = f"EPE's planning workbook has no sheet of {' or '.join(lacking)}"
            raise found[0].sheet.source.error(message, "Use the whole workbook, or remove it")
        costs, profiles = _from_epe(files, inflation)
        source, note = found[0].name, "Twelve times EPE's monthly cost per kW, brought up by IPCA"
    else:
        costs = {name: project.paper_costs for name, project in _PROJECTS.items()}
        profiles = _from_history(files["capacity-factors"], assumptions)
        source, note = DEFAULT, "With no workbook of EPE's, the yearly cost per kW in Bastos (2022)"
    days, rows = [calendar.monthrange(2001, month)[1] for month in _MONTHS], []
    for name, project in _PROJECTS.items():
        if project.zone not in zones:
            assumptions.add("candidates", name, f"Left out: the deck has no zone {project.zone}")
            continue
        firm = project.firm_energy_share or float(np.average(profiles[name], weights=days))
        rows.append(
            {
                "candidate": name,
                "zone": project.zone,
                "annual_cost_per_kw": costs[name][0],
                "cost": costs[name][1],
                "max_mw": _MOST_MW,
                "firm_energy_share": firm,
                "firm_capacity_share": project.firm_capacity_share,
                "cvar_weight": cvar_weight,
                "profile": f"{name} {project.zone}" if name in profiles else None,
            }
        )
        assumptions.add("candidates", name, note, source, value=costs[name][0])
        basis = "The mean of its profile" if name in profiles else "Assumed"
        assumptions.add("candidates", f"firm energy of {name}", f"{basis}, per MW", value=firm)
        share = project.firm_capacity_share
        assumptions.add("candidates", f"firm capacity of {name}", "Assumed, per MW", value=share)
    assumptions.add("candidates", "max_mw", "A limit for each, meant not to bind", mw=_MOST_MW)
    shapes = [
        {"profile": f"{name} {_PROJECTS[name].zone}", "month": month, "capacity_factor": factor}
        for name, factors in profiles.items()
        for month, factor in zip(_MONTHS, factors, strict=True)
    ]
    note = "Each month's factor is the same in every scenario and load block"
    assumptions.add("profiles", "variability", note)
    return {"candidates": pd.DataFrame(rows), "profiles": pd.DataFrame(shapes)}


def _from_epe(files: Downloads, inflation: Inflation) -> tuple[Costs, Profiles]:
    thermal, renewable, wind, dates = (files[kind] for kind in _SHEETS)
    number, cells = dates.header
    start = cells[[fold(cell) for cell in cells].index("inicio_da_simulacao") + 1 :]
    factor = inflation.since(months_in(dates, pd.Series(start[:1] or [""], [number])).iloc[0])
    by_month = {f"m{month}": str(month) for month in _MONTHS}
    numbers = {"fixed": "Custo Fixo", "running": "CVU"}
    gas = thermal.read({"name": "Nome"}, numbers, list(numbers))
    numbers = {"fixed": "R$/MW/mês"} | by_month
    others = renewable.read({"name": "Nome"}, numbers | {"number": "#"}, list(numbers))
    numbers = {"number": "Eólica"} | dict(zip(by_month, _MONTH_HEADERS, strict=True))
    series = wind.read({}, numbers).groupby("number").mean()
    costs, profiles = {}, {}
    for name, project in _PROJECTS.items():
        file, rows = (thermal, gas) if project.firm_energy_share else (renewable, others)
        own = rows[(rows["name"].map(fold) == fold(project.epe_name)) & rows["fixed"].notna()]
        if len(own) != 1:
            message = f"There should be one project '{project.epe_name}' with a cost"
            raise file.error(message, "Correct it, or remove the workbook from the folder")
        row = own.iloc[0]
        if pd.isna(row.get("running", 0.0)):
            raise file.error(f"'{project.epe_name}' has no CVU", "Fill it in", int(own.index[0]))
        costs[name] = 12 * row["fixed"] * factor / 1000, row.get("running", 0.0) * factor
        if file is renewable:
            shape = series.loc[row["number"]] if row["number"] in series.index else row
            profiles[name] = shape[list(by_month)].to_numpy(float)
            if not ((profiles[name] >= 0) & (profiles[name] <= 1)).all():
                message = f"'{project.epe_name}' lacks twelve capacity factors from 0 to 1"
                raise file.error(message, "Correct them", int(own.index[0]))
    return costs, profiles


def _from_history(file: Download, assumptions: Assumptions) -> Profiles:
    rows = file.read({"profile": "profile"}, {"month": "month", "factor": "capacity_factor"})
    file.refuse(~rows["factor"].between(0, 1), "The factor is not from 0 to 1", "Correct the cell")
    means, profiles = rows.groupby([rows["profile"].map(fold), "month"])["factor"].mean(), {}
    for name in (name for name, project in _PROJECTS.items() if not project.firm_energy_share):
        label = f"{name} {_PROJECTS[name].zone}"
        own = means.reindex([(fold(label), month) for month in _MONTHS]).to_numpy()
        if name == "biomass" and np.isnan(own).all():
            note, profiles[name] = "No file has it, so it is flat", np.full(12, _FLAT_FACTOR)
            assumptions.add("profiles", label, note, value=_FLAT_FACTOR)
        elif np.isnan(own).any():
            raise file.error(f"The profile '{label}' lacks some months", "Give all twelve")
        else:
            note, profiles[name] = "Each month's mean over the years recorded", own
            assumptions.add("profiles", label, note, file.name, value=own.mean())
    return profiles
