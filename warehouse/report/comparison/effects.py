"""The main results of two sides, row against row."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from warehouse.report.comparison.attribution import attribution_rows
from warehouse.report.comparison.sides import Side
from warehouse.report.comparison.spot import spot_rows
from warehouse.store.figures import by_name, from_json
from warehouse.store.views import sql_name
from warehouse.tables import tables_of
from warehouse.tables.expansion import EXPANSION_OUTCOMES
from warehouse.tables.schema import INPUT_STEP, PER_MWH, Table
from warehouse.wording import figure, message, say, translated

COLUMNS = ["measure", "subject", "period", "unit", "a", "b", "change"]
COLUMNS += ["a_error", "b_error", "change_error"]
FORWARD, MIGRATION, PLAN, FIGURE = "forward_price", "migration", "new_plant", "headline"
TRADE = "trade"
# A product's name can stand for other months or another zone on the other side.
_PRODUCT = """product || ' (' || zone || ', ' || strftime(first_period, '%Y-%m') || ' ' || ? || ' '
    || strftime(last_period, '%Y-%m') || ')'"""
_BY_DELIVERY = """FROM contract_prices
    ORDER BY zone, date_diff('month', first_period, last_period), first_period, product"""


@dataclass(frozen=True)
class Measure:
    """`query` gives each row's subject, its value and that value's standard error.

    `words` are the messages that stand for its parameters.
    """

    name: str
    title: str
    unit: str
    query: str
    note: str = ""
    words: tuple[str, ...] = ()


def _first_months(view: str, value: str) -> str:
    """By zone, over the months that a forecast or a starting storage moves most."""
    return f"""
        SELECT zone || ', ' || strftime(period, '%Y-%m'), avg({value}),
            stddev({value}) / sqrt(count(*))
        FROM {view} WHERE {value} IS NOT NULL
            AND period < (SELECT min(period) FROM dispatch_reservoirs) + INTERVAL 3 MONTH
        GROUP BY zone, period ORDER BY zone, period
    """


MEASURES = (
    Measure(
        "first_spot_price",
        "Spot prices of the first months",
        PER_MWH,
        _first_months("spot_prices", "price"),
    ),
    Measure(
        "inflow",
        "Inflow, as a share of the mean",
        "%",
        _first_months("dispatch_zone_inflows", "100 * share_of_mean"),
    ),
    Measure(
        "storage",
        "Storage at the month's end, as a share of the maximum",
        "%",
        _first_months("dispatch_zone_storage", "100 * share"),
    ),
    Measure(
        FORWARD,
        "Forward prices",
        PER_MWH,
        f"SELECT {_PRODUCT}, price, standard_error {_BY_DELIVERY}",
        "A change has no error of its own. On the same scenarios it is surer than either price.",
        words=(message("to"),),
    ),
    Measure(
        "risk_premium",
        "Risk premiums",
        PER_MWH,
        f"SELECT {_PRODUCT}, risk_premium, NULL {_BY_DELIVERY}",
        words=(message("to"),),
    ),
    Measure(
        MIGRATION,
        "Migration to the free market",
        "MW",
        """SELECT ?, migration_mw, NULL FROM equilibrium_summary
        UNION ALL (SELECT treatment, migration_mw, NULL FROM legacy_outcomes ORDER BY 1)""",
        words=(message("at marginal tariffs"),),
    ),
    Measure(
        PLAN,
        "The plan",
        "MW",
        "SELECT design || ', ' || candidate, mw, NULL FROM expansion_plan ORDER BY 1",
    ),
    Measure(
        "plan_cost",
        "The plan's total cost",
        EXPANSION_OUTCOMES.column("total_cost").unit,
        """SELECT design, if(converged, total_cost, NULL),
            if(converged, total_cost_standard_error, NULL)
        FROM expansion_outcomes ORDER BY 1""",
    ),
    Measure(
        "capacity_price",
        "Capacity price",
        "currency/kW-year",
        """SELECT design, capacity_price_per_kw, NULL FROM design_comparison
        WHERE capacity_price_per_kw IS NOT NULL ORDER BY 1""",
    ),
    Measure(
        TRADE,
        "Trades of the best hedge",
        "MW",
        "SELECT product, mw, NULL FROM portfolio_trades ORDER BY first_period, product",
        "Purchases are positive, and sales negative.",
    ),
    Measure(
        "deal_price",
        "Prices at which the deals break even",
        PER_MWH,
        """SELECT deal, indifference_price, NULL FROM deal_prices
        WHERE EXISTS (FROM portfolio_values) ORDER BY deal""",
    ),
    Measure(
        "book",
        "The book and its hedge",
        "currency",
        """FROM (
            SELECT unnest([?, ?]), unnest([expected_value, mark_to_market]) AS worth, NULL
            FROM portfolio_summary WHERE contracts > 0
        ) WHERE worth NOT NULL UNION ALL (
            SELECT unnest([?, ?, ?]) || ', ' || if(stage = 'after', ?, ?),
                unnest([mean, cvar, value]), NULL
            FROM portfolio_values ORDER BY stage = 'after'
        )""",
        words=(
            message("Expected value"),
            message("Mark-to-market"),
            message("Mean cash flow"),
            message("CVaR"),
            message("Risk-adjusted value"),
            message("hedged"),
            message("unhedged"),
        ),
    ),
    Measure(
        "gsf",
        "The hydro pool's GSF",
        "%",
        """WITH by_scenario AS (
            SELECT 100 * weighted_avg(gsf, hours * firm_energy_mw) AS gsf, probability
            FROM hydro_pool_factors JOIN scenario_weights USING (scenario)
            GROUP BY scenario, probability
        )
        SELECT unnest([?, ?]),
            unnest([weighted_avg(gsf, probability), min(gsf) FILTER (below >= 0.05 - 1e-12)]), NULL
        FROM (SELECT *, sum(probability) OVER (ORDER BY gsf) AS below FROM by_scenario)
        HAVING count(*) > 0""",
        words=(message("Mean"), message("5th percentile")),
    ),
)
# Measures read tables, which every release has stored as numbers.
_COVERED = (
    INPUT_STEP,
    "spot_prices",
    "contract_equilibrium",
    "expansion_feedback",
    "hydro_pool_settlement",
    "portfolio",
)


def compared_results(a: Side, b: Side) -> pd.DataFrame:
    """A row for each figure that either side has. `change` is `b` less `a`."""
    rows = list(spot_rows(a, b))
    for measure in MEASURES:
        values = [_values(side, measure) for side in (a, b)]
        rows += _paired(measure.name, measure.unit, *values)
    rows += attribution_rows(a, b)
    rows += _paired(FIGURE, "", *map(_numbers, _figures(a, b)))
    results = pd.DataFrame(rows, columns=COLUMNS).astype(dict.fromkeys(COLUMNS[4:], float))
    change = results["change"].fillna(results["b"] - results["a"])
    is_noise = change.abs() <= 1e-9 * np.maximum(results["a"].abs(), 1)
    return results.assign(change=change.mask(is_noise, 0), period=pd.to_datetime(results["period"]))


Values = dict[str, tuple[float, float]]
Headlines = dict[str, float | int | str]


def _values(side: Side, measure: Measure) -> Values:
    rows = side.results.frame(measure.query, *map(translated, measure.words))
    numbers = rows.iloc[:, 1:].to_numpy(dtype=float, na_value=np.nan)
    return {name: (row[0], row[1]) for name, row in zip(rows.iloc[:, 0], numbers, strict=True)}


def changed_words(a: Side, b: Side) -> list[str]:
    """The headline figures that are text on either side, and differ."""
    old, new = _figures(a, b)
    return [
        say(
            "{setting} {a} to {b}",
            setting=f"{name}:",
            a=figure(old.get(name, "–")),
            b=figure(new.get(name, "–")),
        )
        for name in old | new
        if old.get(name) != new.get(name) and str in (type(old.get(name)), type(new.get(name)))
    ]


def changed_tables(a: Side, b: Side) -> list[str]:
    """Every table of results whose rows differ, which headline figures may not show."""
    query = "SELECT step, solve_id FROM step_runs WHERE left_out IS NULL AND step <> ?"
    old, new = (dict(side.results.frame(query, INPUT_STEP).to_numpy()) for side in (a, b))
    return [
        table.name
        for step in sorted(old | new)
        if pd.isna(old.get(step)) or old[step] != new.get(step)
        for table in tables_of(step)
        if _digest(a, table) != _digest(b, table)
    ]


def _digest(side: Side, table: Table) -> str:
    """Of the rows in any order, to seven digits, and without timings."""
    values = ", ".join(
        f"try_cast({sql_name(c.name)} AS FLOAT)" if c.type == "number" else sql_name(c.name)
        for c in table.columns
        if c.unit != "s"
    )
    query = f"SELECT coalesce(sum(hash({values})), 0)::VARCHAR FROM {sql_name(table.name)}"
    return side.results.row(query)[0]


def _figures(a: Side, b: Side) -> tuple[Headlines, Headlines]:
    """Each side's headline figures, of the steps that no measure covers.

    Release 0.1 stored them in words. Beside such a step the other's are worded too, and since the
    wording has changed, they count only if the step's tables have.
    """
    query = "SELECT step, measured, figures FROM step_runs WHERE left_out IS NULL ORDER BY step"
    runs = [side.results.frame(query).set_index("step") for side in (a, b)]
    in_words = runs[0]["measured"].isna().align(runs[1]["measured"].isna(), join="inner")
    mixed = in_words[0].index[in_words[0] != in_words[1]]
    same = [s for s in mixed if all(_digest(a, t) == _digest(b, t) for t in tables_of(s))]
    found: tuple[Headlines, Headlines] = {}, {}
    for side, rows, own in zip((a, b), runs, found, strict=True):
        currency = side.results.currency
        for step, *stored in rows.drop([*_COVERED, *same], errors="ignore").itertuples():
            figures = from_json(*stored)
            worded = {each.name(currency): each.words(currency) for each in figures}
            named = worded if step in mixed else by_name(figures, currency)
            own.update({f"{step}: {name}": value for name, value in named.items()})
    return found


def _numbers(figures: Headlines) -> Values:
    return {name: (value, np.nan) for name, value in figures.items() if not isinstance(value, str)}


def _paired(measure: str, unit: str, a: Values, b: Values) -> list[dict[str, object]]:
    lacking = (np.nan, np.nan)
    return [
        {"measure": measure, "subject": subject, "unit": unit}
        | dict(zip(("a", "a_error"), a.get(subject, lacking), strict=True))
        | dict(zip(("b", "b_error"), b.get(subject, lacking), strict=True))
        for subject in a | b
    ]
