"""How the system is operated, and how well its policy is trained."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from warehouse.report.blocks import MEAN_MW, SHARE, Block, Chart, Field, Listing, Over, Text
from warehouse.report.charts import MONTH, areas, fan, fan_columns, lines, one_per, overlay, points
from warehouse.report.results import Results
from warehouse.report.section import Section
from warehouse.tables.schema import PER_MWH
from warehouse.wording import (
    counted,
    during,
    listed,
    message,
    percent,
    say,
    sentences,
)

WHOLE = "Whole system"
_SOURCES = [
    Field("hydro", "Hydro"),
    Field("thermal", "Thermal"),
    Field("renewable", "Renewable"),
    Field("deficit", "Deficit"),
    Field("wind", "Wind"),
    Field("solar", "Solar"),
    Field("small", "Other small plants"),
]
_SHARES = {
    "hydro": message("{share} hydro"),
    "thermal": message("{share} thermal"),
    "renewable": message("{share} renewable"),
    "wind": message("{share} wind"),
    "solar": message("{share} solar"),
    "small": message("{share} other small plants"),
}
# Mean MW. The dispatch's demand is net of small plants, so they are added back.
_BY_ZONE = """
    WITH dispatched AS (
        SELECT zone, period, sum(hours) / count(DISTINCT scenario) AS hours,
            sum(demand_mw * hours) / sum(hours) AS demand,
            sum(hydro_mw * hours) / sum(hours) AS hydro,
            sum(thermal_mw * hours) / sum(hours) AS thermal,
            sum(renewable_mw * hours) / sum(hours) AS renewable,
            sum(deficit_mw * hours) / sum(hours) AS deficit
        FROM dispatch_balance GROUP BY ALL
    ), plants AS (
        SELECT zone, period, source, sum(mw * hours) / sum(hours) AS mw
        FROM small_plant_generation GROUP BY zone, period, source, plant
    )
    SELECT dispatched.* REPLACE (demand + coalesce(sum(mw), 0) AS demand),
        coalesce(sum(mw) FILTER (source = 'wind'), 0) AS wind,
        coalesce(sum(mw) FILTER (source IN ('solar', 'rooftop')), 0) AS solar,
        coalesce(sum(mw) FILTER (source NOT IN ('wind', 'solar', 'rooftop')), 0) AS small
    FROM dispatched LEFT JOIN plants USING (zone, period)
    GROUP BY zone, period, hours, dispatched.demand, hydro, thermal, renewable, deficit
"""
_MIX = f"""
    WITH zones AS ({_BY_ZONE})
    SELECT coalesce(zone, ?) AS place, period, sum(COLUMNS(* EXCLUDE (zone, period, hours)))
    FROM zones GROUP BY GROUPING SETS (period, (zone, period))
    QUALIFY max(sum(demand + hydro + thermal + renewable)) OVER (PARTITION BY zone) > 0
    ORDER BY zone NULLS FIRST, period
"""
_STORAGE = f"""
    SELECT coalesce(reservoir, ?) AS place, period, {fan_columns("stored")}
    FROM (
        SELECT reservoir, period, scenario, sum(storage_mw_month) AS stored FROM dispatch_reservoirs
        GROUP BY GROUPING SETS ((period, scenario), (reservoir, period, scenario))
    )
    GROUP BY reservoir, period ORDER BY reservoir NULLS FIRST, period
"""
_LINES = """
    SELECT from_zone, to_zone, max(max_mw) AS max_mw,
        sum(sent_mw * hours) / sum(hours) AS sent_mw,
        sum(if(max_mw > 0 AND sent_mw >= max_mw * (1 - 1e-6), hours, 0)) / sum(hours) AS full_share
    FROM dispatch_flows GROUP BY ALL ORDER BY full_share DESC, sent_mw DESC
"""


def _share_by_zone(part: str, whole: str) -> str:
    return f"""
        SELECT coalesce(zone, ?) AS place, period, {fan_columns("share")}
        FROM (
            SELECT zone, period, sum({part}) / sum({whole}) AS share FROM dispatch_reservoirs
            GROUP BY GROUPING SETS ((period, scenario), (zone, period, scenario))
            HAVING sum({whole}) > 0
        )
        GROUP BY zone, period ORDER BY zone NULLS FIRST, period
    """


def _operation_headlines(results: Results) -> Iterator[str]:
    energy = results.row(
        f"SELECT {', '.join(f'sum({s.column} * hours) AS {s.column}' for s in _SOURCES)} "
        f"FROM ({_BY_ZONE})"
    )
    generated = {kind: mwh for kind, mwh in energy._asdict().items() if mwh and kind != "deficit"}
    if total := sum(generated.values()):
        shares = (say(_SHARES[kind], share=percent(mwh / total)) for kind, mwh in generated.items())
        period = during(*results.months_of("dispatch_balance"))
        yield say("Generation {period} is {shares}.", period=period, shares=listed(shares))
    short = results.row(
        """SELECT count_if(is_short)::INTEGER AS short, count(*) AS scenarios FROM (
            SELECT max(deficit_mw) > 1e-3 AS is_short FROM dispatch_balance GROUP BY scenario)"""
    )
    if short.short:
        simulated = counted(short.scenarios, "scenario")
        yield say(
            "Some demand goes unserved in {short:,} of {simulated}.",
            short=short.short,
            simulated=simulated,
        )
    else:
        yield "Demand is met in every scenario."


def _mix_chart(rows: pd.DataFrame) -> Chart:
    power = Field("demand", "Mean power", MEAN_MW)
    note = "Means over the scenarios. Generation departs from demand by exchanges and losses."
    chart = areas("Generation mix", rows, MONTH, power, _SOURCES, note=note)
    # Dropping unused sources only now keeps each one's colour the same in every zone.
    chart = replace(chart, traces=[trace for trace in chart.traces if max(trace["y"]) > 1e-3])
    return overlay(chart, lines("", rows, MONTH, power, [Field("demand", "Demand")]))


def _operation(results: Results) -> Iterator[Block]:
    yield one_per("Zone", results.frame(_MIX, say(WHOLE)), "place", _mix_chart)
    inflow = results.frame(_share_by_zone("inflow_mw", "mean_inflow_mw"), say(WHOLE))
    of_mean = Field("mean", "Share of the long-term mean", SHARE)
    yield one_per("Zone", inflow, "place", lambda rows: fan("Inflow energy", rows, MONTH, of_mean))
    storage = results.frame(_share_by_zone("storage_mw_month", "max_storage_mw_month"), say(WHOLE))
    of_full = Field("mean", "Share of the maximum", SHARE)
    yield one_per("Zone", storage, "place", lambda rows: fan("Stored energy", rows, MONTH, of_full))
    stored = Field("mean", "Stored energy", "MW-month")
    yield one_per(
        "Reservoir",
        results.frame(_STORAGE, say(WHOLE)),
        "place",
        lambda rows: fan("Storage at the end of each month", rows, MONTH, stored),
    )
    yield Listing(
        "Use of the lines",
        results.frame(_LINES),
        [
            Field("from_zone", "From"),
            Field("to_zone", "To"),
            Field("max_mw", "Limit", "MW"),
            Field("sent_mw", "Mean flow", MEAN_MW),
            Field("full_share", "Time at the limit", SHARE),
        ],
        folded=True,
    )


def _settling_chart(rows: pd.DataFrame) -> Chart:
    iteration, cost = (
        Field("iteration", "Iteration"),
        Field("marginal_cost", "Marginal cost", PER_MWH),
    )
    note = "Each year's mean, on a sample of the scenarios."
    return lines("Prices as training went on", rows, iteration, cost, "calendar_year", note=note)


def _training(results: Results) -> Iterator[Block]:
    summary = results.row("FROM dispatch_summary")
    iterations = counted(summary.iterations, "iteration")
    settings = results.settings["dispatch"]
    stops_on_bound = settings.get("stop") == "bound"
    if stops_on_bound and summary.iterations >= settings["min_iterations"]:
        ending = say("Training ended by NEWAVE's rule after {iterations}.", iterations=iterations)
    elif summary.stop_reason == "converged":
        ending = say("Training converged after {iterations}.", iterations=iterations)
    else:
        ending = say(
            "Training stopped without converging after {iterations}.", iterations=iterations
        )
    costs = say(
        "Over the {months} {period}, the lower bound is {lower_bound}, and the mean cost of "
        "{scenarios} is {simulated_cost}.",
        months=counted(summary.months, "month"),
        period=during(*results.months_solved()),
        lower_bound=results.money(summary.lower_bound),
        scenarios=counted(summary.scenarios, "scenario"),
        simulated_cost=results.money(summary.simulated_cost),
    )
    stops_on_prices = pd.notna(summary.price_move)
    progress = ""
    if stops_on_prices:
        progress = say(
            "The last half of training moved prices by up to {price_move}.",
            price_move=percent(summary.price_move),
        )
    elif pd.notna(summary.gap) and not stops_on_bound:
        progress = say(
            "The policy costs an estimated {gap} more than the bound.", gap=percent(summary.gap)
        )
    yield Text(sentences(ending, costs, progress))
    bounds = results.frame("FROM dispatch_convergence ORDER BY iteration")
    if stops_on_prices:
        readings = results.frame(
            "FROM dispatch_price_convergence ORDER BY zone, calendar_year, iteration"
        )
        readings["calendar_year"] = readings["calendar_year"].map(results.year_name)
        yield Over(None, one_per("Zone", results.home_first(readings), "zone", _settling_chart))
    elif len(bounds) > 1:
        iteration, cost = Field("iteration", "Iteration"), Field("lower_bound", "Cost", "currency")
        chart = lines("Convergence", bounds, iteration, cost, [Field("lower_bound", "Lower bound")])
        measured = bounds.assign(cost=bounds["lower_bound"] * (1 + bounds["gap"]))
        policy = [Field("cost", "Estimated cost of the policy")]
        dots = points("", measured.dropna(subset="cost"), iteration, cost, policy)
        yield chart if stops_on_bound else overlay(chart, dots)
    yield Over(
        None,
        Listing(
            "Droughts of the whole system, in the record and in the inflow model",
            results.frame(
                """SELECT * REPLACE (replace(replace(statistic, '_mw_month', ' (MW-month)'),
                '_months', ' (months)').replace('_', ' ') AS statistic)
            FROM dispatch_inflow_statistics
            WHERE reservoir IS NULL AND statistic LIKE '%drought%'"""
            ),
            [
                Field("statistic", "Statistic", coded=True),
                Field("historical", "Record"),
                Field("simulated", "Model"),
                Field("within_range", "Record within the model's range"),
            ],
            folded=True,
        ),
    )


OPERATION = Section(
    title="Operation",
    order=20,
    table="dispatch_balance",
    period=lambda results: results.months_of("dispatch_balance"),
    blocks=_operation,
    headlines=_operation_headlines,
)
TRAINING = Section(
    title="Dispatch training",
    order=25,
    table="dispatch_summary",
    period=Results.months_solved,
    blocks=_training,
)
