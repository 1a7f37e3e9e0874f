"""Series that other programs' files can give in a form that suits only some studies."""

from collections.abc import Iterator

from data_checks.inputs.rule import rule
from warehouse.contracts.net_load import net_demand
from warehouse.errors import Problem
from warehouse.ingest.study_inputs import StudyInputs
from warehouse.study.names import plant_key
from warehouse.study.settings.study import Study


@rule("consistency", "demand", "lines", "small_plants")
def negative_demand_is_only_net_load(inputs: StudyInputs) -> Iterator[Problem]:
    """Net of wind and solar, a zone's load can be negative. A dispatch exports it or dumps it."""
    negative = net_demand(inputs.table("demand"), inputs.table("small_plants")).query("mw < 0")
    less = " less small plants" * (not inputs.table("small_plants").empty)
    if negative.empty:
        return
    gross = "Give gross demand, with any wind and solar as the input 'renewables'"
    if section := _section_that_clears_zones(inputs.study):
        for row in negative.itertuples():
            message = f"mw{less} is {row.mw:g}, but the `{section}` section needs it at least 0"
            yield Problem.at(row, message, gross)
        return
    first, zones = negative.iloc[0], ", ".join(sorted(set(negative.zone)))
    found = f"Demand{less} is negative at times in {zones}"
    exporters = inputs.table("lines").query("max_mw > 0")["from_zone"]
    if not inputs.study.runs_dispatch:
        message = f"{found}, and so lowers the system's total"
        yield Problem.at(first, message, "This is right only for net load", "warning")
    elif len(stranded := negative[~negative.zone.isin(exporters)]):
        for row in stranded.drop_duplicates("zone").itertuples():
            message = (
                f"Demand{less} is negative in {row.zone}, which has no line out, so it is dumped"
            )
            yield Problem.at(row, message, "Check its sign, or add a line", "warning")
    else:
        message = f"{found}. It is taken as net load: exported, or else dumped as surplus"
        yield Problem.at(first, message, "", "note")
    totals = inputs.sql(
        """
        SELECT period, min(source_file) AS source_file FROM (
            SELECT period, min(source_file) AS source_file,
                weighted_avg(mw, coalesce(hours, 1)) AS mw FROM demand GROUP BY period, zone)
        GROUP BY period HAVING sum(mw) < 0 ORDER BY period
        """
    )
    for month in totals.itertuples():
        message = f"The system's demand is negative in {month.period:%Y-%m}"
        yield Problem(message, "Give every zone, or gross demand", str(month.source_file))


def _section_that_clears_zones(study: Study) -> str | None:
    """These clear the dispatched market again from bids, and a negative demand is no bid."""
    clears = {
        "trade": study.trade and study.has("lines") and not study.has("trade_demand"),
        "interconnection": study.interconnection,
        "congestion": study.congestion and not study.has("congestion_players"),
    }
    return next((name for name, does in clears.items() if does and study.runs_dispatch), None)


@rule("completeness", "demand")
def zones_keep_their_demand(inputs: StudyInputs) -> Iterator[Problem]:
    """A zone whose rows are all for other years would pass for a transit node."""
    kept = {plant_key(zone) for zone in inputs.table("demand")["zone"].dropna().unique()}
    when = f" from month {inputs.study.start_month} on" * (inputs.study.start_month > 1)
    for zone, file in sorted(inputs.demand_zones.items()):
        if kept and plant_key(zone) not in kept:
            message = f"Zone '{zone}' has demand in other years, but none in {inputs.year}{when}"
            yield Problem(message, "Add its rows, with 0 MW if it has none", file)
