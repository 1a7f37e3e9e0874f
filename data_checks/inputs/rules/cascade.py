"""A cascade's rivers must run downhill, and each plant needs its water, curves and limits."""

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter

import numpy as np
import pandas as pd

from data_checks.inputs.cascade import plant_months, plants_in_use, row_in_force
from data_checks.inputs.reach import zones_of
from data_checks.inputs.references import unknown_names
from data_checks.inputs.rule import rule
from data_checks.inputs.structure import files_of
from solvers.dispatch.month.cascade import CURVE_TOLERANCE
from warehouse.contracts.net_load import net_demand
from warehouse.errors import Problem, suggest
from warehouse.ingest.months_used import start_label
from warehouse.ingest.study_inputs import StudyInputs
from warehouse.rivers.plants import HydroPlants
from warehouse.tables.rows_in_force import Grid, data_months, sets_in_force
from warehouse.tables.system_inputs import CASCADE_TABLES, MIN_PAR_YEARS, WHOLE_MONTH_BLOCK

_BY_PLANT = [
    name for name in CASCADE_TABLES if name not in ("cascade_penalties", "electrical_limits")
]
_NOTABLE_SHARE_OF_FLOW = 0.005
_ORDERED = (
    ("initial_volume_hm3", "useful_volume_hm3"),
    ("floor_hm3", "useful_volume_hm3"),
    ("floor_hm3", "ceiling_hm3"),
    ("soft_min_turbined_m3s", "soft_max_turbined_m3s"),
)


@rule("completeness")
def cascade_has_its_tables(inputs: StudyInputs) -> Iterator[Problem]:
    study = inputs.study
    needs = [(name, "cascade") for name in CASCADE_TABLES]
    needs += [("cascade", "cascade_inflows"), ("electrical_terms", "electrical_limits")]
    for table, needed in needs:
        if table in study.inputs and not study.has(needed):
            message = f"The study has '{table}' but no '{needed}'"
            yield Problem(message, f"Add '{needed}' to inputs", study.path.name)
    if study.dispatch.plant_months and study.runs_dispatch and not study.has("cascade"):
        message = (
            f"dispatch.plant_months is {study.dispatch.plant_months}, but there is no 'cascade'"
        )
        yield Problem(message, "Add that input, or set it to 0", study.path.name)


@rule("references", *_BY_PLANT)
def plants_are_in_the_cascade(inputs: StudyInputs) -> Iterator[Problem]:
    plants = inputs.table("cascade")
    known = set(plants["plant"])
    lost = plants[plants["downstream"].notna() & ~plants["downstream"].isin(known)]
    for row in lost.drop_duplicates("plant").itertuples():
        message = f"'{row.plant}' flows into '{row.downstream}', which is not in cascade"
        yield Problem.at(row, message, suggest(row.downstream, known, "Or leave downstream empty"))
    # With dated rows, a plant may belong to another partition's years.
    spared = ("cascade_inflows", "cascade_recent_inflows") * int(plants["year"].notna().any())
    for table in _BY_PLANT if known else ():
        if table not in spared:
            yield from unknown_names(inputs.table(table), "plant", known, "cascade")


@rule("consistency", "cascade")
def rivers_run_downhill(inputs: StudyInputs) -> Iterator[Problem]:
    plants = inputs.table("cascade")
    for column in ("downstream", "zone", "reservoir"):
        labels = plants[column].fillna("")
        first = labels.groupby(plants["plant"]).transform("first")
        for row in plants[labels != first].drop_duplicates("plant").itertuples():
            message = (
                f"'{row.plant}' has {column} '{labels[row.Index]}' here, but "
                f"'{first[row.Index]}' in an earlier row"
            )
            yield Problem.at(row, message, f"Give all its rows one {column}")
    links = plants.dropna(subset="downstream").groupby("downstream")["plant"].agg(set)
    try:
        TopologicalSorter(links.to_dict()).prepare()
    except CycleError as error:
        loop = error.args[1]
        row = plants[plants["plant"] == loop[-2]].iloc[0]
        yield Problem.at(row, f"The cascade has a loop: {' to '.join(loop)}", "Mend one downstream")


@rule("references", "cascade", "demand", "lines", "reservoirs", "cascade_energy")
def plants_have_a_place(inputs: StudyInputs) -> Iterator[Problem]:
    plants = inputs.table("cascade").drop_duplicates("plant")
    if not inputs.study.runs_dispatch:
        return
    zones = zones_of(inputs.table("demand"), inputs.table("lines"))
    for row in plants[plants["zone"].isna()].itertuples():
        yield Problem.at(row, f"'{row.plant}' has no zone", "Name the zone that it generates in")
    for row in plants[plants["zone"].notna() & ~plants["zone"].isin(zones)].itertuples():
        message = f"'{row.plant}' is in zone '{row.zone}', which has no demand and no line"
        yield Problem.at(row, message, suggest(row.zone, zones))
    pools = inputs.table("reservoirs").groupby("reservoir")["zone"].first()
    for row in plants[plants["zone"].isin(zones)].itertuples():
        if row.reservoir not in pools.index:
            message = f"'{row.plant}' is pooled into '{row.reservoir}', which is not in reservoirs"
            yield Problem.at(
                row, message, suggest(row.reservoir, pools.index, "Name its reservoir")
            )
        elif (zone := pools[row.reservoir]) != row.zone:
            message = f"'{row.plant}' is in '{row.zone}', but its reservoir is in '{zone}'"
            yield Problem.at(row, message, "Give it a reservoir of its own zone")
    energy = inputs.table("cascade_energy")
    yield from unknown_names(energy, "reservoir", set(pools.index), "reservoirs")


@rule("completeness", "cascade", "cascade_inflows", "cascade_recent_inflows")
def plants_have_flows(inputs: StudyInputs) -> Iterator[Problem]:
    study, plants = inputs.study, inputs.table("cascade").drop_duplicates("plant")
    if not study.has("cascade_inflows"):
        return
    for table, when in (
        ("cascade_inflows", f"flows before {start_label(study, inputs.year)}"),
        ("cascade_recent_inflows", "recent flows, as the others have"),
    ):
        given = inputs.table(table)["plant"]
        for row in plants[~plants["plant"].isin(given)].itertuples() if len(given) else ():
            fix = f"Add them to {files_of(inputs, table)}: zeros, if it has no catchment of its own"
            yield Problem.at(row, f"'{row.plant}' has no {when}", fix)
    flows = inputs.table("cascade_inflows")
    counts = flows[flows["plant"].isin(plants["plant"])].groupby(["plant", "month"]).size()
    by_month = counts.unstack().reindex(columns=range(1, 13)).fillna(0)
    least = MIN_PAR_YEARS if study.dispatch.inflow_model == "par" else 1
    for name, years in by_month[by_month.min(axis=1) < least].iterrows():
        message = (
            f"The record of '{name}' is too short: it has {years.min():g} years of month "
            f"{years.idxmin()}, and the inflow model needs {least}"
        )
        yield Problem(message, "Add the rows", files_of(inputs, "cascade_inflows"))


@rule("consistency", "cascade", "cascade_inflows", "cascade_energy")
def negative_flows_are_told(inputs: StudyInputs) -> Iterator[Problem]:
    """Not on a deck's tables, where counting them as zero is the official rule."""
    if len(inputs.table("cascade_energy")) or not plant_months(inputs):
        return
    flows = inputs.table("cascade_inflows")
    gained = (-flows["incremental_m3s"]).clip(lower=0).groupby(flows["plant"]).mean()
    whole = flows.groupby("plant")["incremental_m3s"].mean().sum()
    for name, m3s in gained[gained > _NOTABLE_SHARE_OF_FLOW * abs(whole)].items():
        yield Problem(
            f"A negative flow counts as zero in the months that run plant by plant, which gives "
            f"'{name}' {m3s:,.3g} m³/s more than its record, on average",
            "If the river really loses that water, state it as withdrawal_m3s instead",
            files_of(inputs, "cascade_inflows"),
            severity="warning",
        )


@rule("completeness", "cascade", "cascade_changes", "cascade_planes", "cascade_energy")
def plants_have_curves(inputs: StudyInputs) -> Iterator[Problem]:
    if not (plants := plants_in_use(inputs)):
        return
    planes = inputs.table("cascade_planes")
    has_planes = Grid(planes, plants.months, {"plant": plants.names}).values("plane", -1) >= 0
    productivity = plants.values("productivity", np.nan)
    turbined = plants.values("max_turbined_m3s", np.nan)
    power = plants.values("max_generation_mw", np.nan)
    # Planes alone do not say what a plant's water is worth in the reservoirs.
    suffice = not inputs.study.derives("reservoirs") and len(inputs.table("cascade_energy")) > 0
    may_generate = (plants.rows.row >= 0) & (turbined != 0) & (power != 0)
    is_first = np.arange(len(plants.months))[:, None] == 0
    stores = plants.values("useful_volume_hm3") > 0
    for is_faulty, lacks, fix in (
        (
            may_generate & np.isnan(productivity) & ~(has_planes & suffice),
            "productivity" if not suffice else "productivity and no planes",
            "Give its MW per m³/s: 0 if it has no turbines",
        ),
        (
            np.isnan(turbined) & ((productivity > 0) & np.isnan(power) | has_planes),
            "max_turbined_m3s",
            "Give the most that its turbines pass",
        ),
        (
            is_first & stores & np.isnan(plants.values("initial_volume_hm3", np.nan)),
            "initial_volume_hm3",
            "Give the useful volume that it starts with",
        ),
    ):
        for plant in np.flatnonzero(is_faulty.any(axis=0)):
            row = row_in_force(plants, is_faulty[:, plant].argmax(), plant)
            yield Problem.at(row, f"'{row.plant}' has no {lacks}", fix)
    for plant in np.flatnonzero((has_planes & suffice & (productivity >= 0)).any(axis=0)):
        row = row_in_force(plants, has_planes[:, plant].argmax(), plant)
        message = f"'{row.plant}' has planes, so its productivity would change nothing"
        yield Problem.at(row, message, "Remove one or the other")


@rule("consistency", "cascade_planes", "cascade", "cascade_changes", "demand", "small_plants")
def planes_give_nothing_at_no_flow(inputs: StudyInputs) -> Iterator[Problem]:
    """Segments start from there. The volumes and the tolerance are those of the solver."""
    study = inputs.study
    if study.dispatch.production == "exact" or not (months := plant_months(inputs)):
        return
    solved = study.months_from_start(
        inputs.year, study.dispatch.months_solved(study.horizon_years, study.start_month)
    )
    demand = net_demand(inputs.table("demand"), inputs.table("small_plants"))
    demand = demand[
        demand["period"].dt.date.isin(data_months(solved, study.horizon(inputs.year)[-1]))
    ]
    peak_mw = demand.groupby(["period", "block"], dropna=False)["mw"].sum().max()
    plants = HydroPlants(inputs.table, months)
    planes, in_force = sets_in_force(inputs.table("cascade_planes"), months, "plant", plants.names)
    planes = planes[planes["number"].isin(in_force[plants.values("max_generation_mw", np.inf) > 0])]
    top_hm3 = np.maximum(plants.ceiling_hm3().max(axis=0), plants.values("initial_volume_hm3")[0])
    hm3 = planes["plant"].map(dict(zip(plants.names, top_hm3, strict=True))).astype(float)
    points = pd.concat(planes.assign(share=share, hm3=share * hm3) for share in (0, 0.5, 1))
    points["mw"] = points["intercept_mw"] + points["mw_per_hm3"].fillna(0.0) * points["hm3"]
    least = points.sort_values("mw", kind="stable").drop_duplicates(["number", "share"])
    for row in (
        least[least["mw"].abs() > CURVE_TOLERANCE * peak_mw].drop_duplicates("plant").itertuples()
    ):
        yield Problem.at(
            row,
            f"The planes of '{row.plant}' give {row.mw:,.6g} MW, and not 0, at no flow and "
            f"{row.hm3:,.6g} hm³",
            "Add a plane through zero and leave none below it, or set dispatch.production to exact",
        )


@rule("consistency", "cascade", "cascade_changes")
def plant_limits_are_in_order(inputs: StudyInputs) -> Iterator[Problem]:
    if not (plants := plants_in_use(inputs)):
        return
    changes = inputs.table("cascade_changes")
    for lower, upper in _ORDERED:
        low = plants.values(lower)
        high = plants.values(upper, 0.0 if upper == "useful_volume_hm3" else np.inf)
        is_above = (low > high + 1e-6)[: 1 if lower == "initial_volume_hm3" else None]
        for plant in np.flatnonzero(is_above.any(axis=0)):
            month = is_above[:, plant].argmax()
            name, row = plants.names[plant], row_in_force(plants, month, plant)
            for column in (upper, lower):
                if not np.isnan(plants.changes(column)[month, plant]):
                    row = changes[changes["plant"] == name].dropna(subset=column).iloc[0]
            message = (
                f"'{name}' has {lower} {low[month, plant]:,.6g} in {plants.months[month]:%Y-%m}, "
                f"above its {upper} of {high[month, plant]:,.6g}"
            )
            yield Problem.at(row, message, f"Lower {lower} or raise {upper}")


@rule("references", "demand", "lines", "electrical_terms", "electrical_limits")
def electrical_limits_are_whole(inputs: StudyInputs) -> Iterator[Problem]:
    terms, bounds = inputs.table("electrical_terms"), inputs.table("electrical_limits")
    lines = set(inputs.table("lines")[["from_zone", "to_zone"]].itertuples(index=False, name=None))
    for row in terms.itertuples():
        if pd.isna(row.plant) == (pd.isna(row.from_zone) and pd.isna(row.to_zone)):
            message = f"A term of '{row.electrical_limit}' should be one plant or one line"
            yield Problem.at(row, message, "Give either plant, or from_zone and to_zone")
        elif pd.isna(row.plant) and (row.from_zone, row.to_zone) not in lines:
            message = f"There is no line from '{row.from_zone}' to '{row.to_zone}'"
            yield Problem.at(row, message, "Add it to lines, which has a row per direction")
    names = set(terms["electrical_limit"])
    yield from unknown_names(bounds, "electrical_limit", names, "electrical_terms")
    blocks = set(inputs.table("demand")["block"].fillna(WHOLE_MONTH_BLOCK))
    yield from unknown_names(bounds, "block", blocks, "demand")
    for row in bounds[bounds["min_mw"] > bounds["max_mw"]].itertuples():
        message = f"'{row.electrical_limit}' has min_mw {row.min_mw:g}, above its max_mw"
        yield Problem.at(row, message, "Lower min_mw or raise max_mw")
