"""Analysts' views of what differs between studies, and between vintages."""

from warehouse.tables.dispatch import DISPATCH_SUMMARY
from warehouse.tables.equilibrium import CONTRACT_PRICES, EQUILIBRIUM_SUMMARY
from warehouse.tables.expansion import EXPANSION_OUTCOMES, EXPANSION_PLAN
from warehouse.tables.legacy import LEGACY_OUTCOMES
from warehouse.tables.runs import STEP
from warehouse.tables.schema import INPUT_STEP, STUDY, YEAR, Column, Table, View

# Of any other step, the headline figures are compared.
_COMPARED: dict[Table, tuple[str, ...]] = {
    DISPATCH_SUMMARY: ("lower_bound", "simulated_cost"),
    CONTRACT_PRICES: ("price", "expected_spot", "risk_premium", "traded_mw"),
    EQUILIBRIUM_SUMMARY: ("welfare", "migration_mw"),
    LEGACY_OUTCOMES: (
        "migration_mw",
        "tariff",
        "contract_price",
        "charge_regulated",
        "charge_migrated",
        "charge_free",
    ),
    EXPANSION_OUTCOMES: ("total_cost", "consumer_cost", "capacity_price_per_kw"),
    EXPANSION_PLAN: ("mw",),
}

# Of the deepest setting: one year's value in a sweep's list of price caps.
_SETTINGS_DEPTH = 6


def _leaves(rows: str, depth: int) -> str:
    """Replace each row's JSON `node` by its members, to `depth`, extending its `path`.

    Older releases of DuckDB have no `json_tree`.
    """
    for _ in range(depth):
        rows = f"""
            SELECT * EXCLUDE (path, node, shape, member, name, place),
                CASE shape
                    WHEN 'OBJECT' THEN concat_ws('.', path, name)
                    WHEN 'ARRAY' THEN path || '[' || place || ']'
                    ELSE path
                END AS path,
                member AS node
            FROM (
                SELECT *,
                    unnest(CASE shape
                        WHEN 'OBJECT' THEN json_extract(node, '$.*')
                        WHEN 'ARRAY' THEN json_extract(node, '$[*]')
                        ELSE [node]
                    END) AS member,
                    unnest(json_keys(node)) AS name,
                    unnest(range(json_array_length(node)::BIGINT)) AS place
                FROM (SELECT *, json_type(node) AS shape FROM ({rows}))
            )"""
    return f"SELECT *, json_extract_string(node, '$') AS value FROM ({rows})"


def _facts(schema: str, keys: str) -> str:
    """A row for each setting, input and main result, with its `value` as text."""
    skipped = ", ".join(f"'{s}'" for s in sorted({INPUT_STEP, *(t.step for t in _COMPARED)}))
    runs = f"SELECT {keys}, step, NULL::VARCHAR AS path, {{}}::JSON AS node FROM {schema}step_runs"
    settings = _leaves(f"{runs.format('settings')} WHERE step = '{INPUT_STEP}'", _SETTINGS_DEPTH)
    figures = _leaves(f"{runs.format('figures')} WHERE step NOT IN ({skipped})", 1)
    parts = [
        f"""SELECT {keys}, step, 'setting' AS kind, path AS item, '' AS subject, '' AS unit, value
        FROM ({settings})
        WHERE value IS NOT NULL AND NOT regexp_matches(path, '^(name$|years|inputs.*path$)')
            AND NOT (suffix(path, '.part_months') AND value = 'keep')""",
        f"""SELECT {keys}, step, 'setting', 'lastro_version', '', '', lastro_version
        FROM {schema}step_runs WHERE step = '{INPUT_STEP}'""",
        f"""SELECT {keys}, '{INPUT_STEP}', 'input', input, '', '',
            'sha256 ' || sha256(string_agg(sha256, '' ORDER BY sha256))[:12]
        FROM {schema}input_files GROUP BY {keys}, input""",
        f"SELECT {keys}, step, 'result', path, '', '', value FROM ({figures})",
    ]
    for table, names in _COMPARED.items():
        items = ", ".join(f"'{table.name}.{name}'" for name in names)
        units = ", ".join(f"'{table.column(name).unit}'" for name in names)
        subject = " || ', ' || ".join(table.key) or "''"
        parts.append(
            f"""SELECT {keys}, '{table.step}', 'result', unnest([{items}]), {subject},
                unnest([{units}]), round(unnest([{", ".join(names)}]), 6)::VARCHAR
            FROM {schema}{table.name}"""
        )
    return " UNION ALL ".join(parts)


def _both_sides(this: str, other: str) -> str:
    """Two rows for each of `pairs`. A plain column to join on keeps the join linear."""
    return (
        f"SELECT *, unnest([false, true]) AS is_other, unnest([{this}, {other}]) AS side FROM pairs"
    )


def _differences(keys: str, other: str) -> str:
    """From `sides`, whose rows are marked `is_other`. What one side lacks is a difference too."""
    return f"""
        SELECT {keys}, step, kind, item, subject, unit, this AS value, that AS {other},
            round(try_cast(this AS DOUBLE) - try_cast(that AS DOUBLE), 6) AS change
        FROM (
            SELECT {keys}, step, kind, item, subject, unit,
                max(value) FILTER (NOT is_other) AS this, max(value) FILTER (is_other) AS that
            FROM sides GROUP BY ALL
        )
        WHERE this IS DISTINCT FROM that AND NOT coalesce(
            abs(change) <= 1e-9 * abs(try_cast(this AS DOUBLE)) AND kind = 'result', false
        )
        ORDER BY {keys}, kind = 'result', step, item, subject
    """


def _difference_columns(other: str, where: str) -> tuple[Column, ...]:
    return (
        STEP,
        Column("kind", "text", "What differs", choices=("setting", "input", "result")),
        Column("item", "text", "The study key, input table, or result"),
        Column("subject", "text", "The product, treatment, design or candidate, if any"),
        Column("unit", "text", "Unit of a result"),
        Column("value", "text", "Its value here; empty if it has none", optional=True),
        Column(other, "text", f"Its value in {where}; empty if it has none", optional=True),
        Column("change", "number", f"value less {other}, for numbers", "as `unit`", optional=True),
    )


STUDY_DIFFERENCES = View(
    name="study_differences",
    meaning="The settings, input files and main results in which two studies of one year differ",
    columns=(
        STUDY,
        Column("other_study", "text", "The study that it is compared with"),
        YEAR,
        *_difference_columns("other_value", "the other study"),
    ),
    sql=f"""
        WITH facts AS ({_facts("", "study, year")}),
        pairs AS (
            SELECT one.study, other.study AS other_study, year
            FROM studies AS one JOIN studies AS other USING (year) WHERE one.study <> other.study
        ),
        sides AS (
            SELECT pairs.*, facts.* EXCLUDE (study, year)
            FROM ({_both_sides("study", "other_study")}) AS pairs
            JOIN facts ON facts.year = pairs.year AND facts.study = pairs.side
        )
        {_differences("study, other_study, year", "other_value")}
    """,
)

VINTAGE_CHANGES = View(
    name="vintage_changes",
    meaning="The settings, input files and main results that each rerun of a step changed",
    columns=(
        STUDY,
        YEAR,
        Column("vintage", "timestamp", "When the step published", "UTC"),
        Column("previous_vintage", "timestamp", "When it had published before that", "UTC"),
        *_difference_columns("previous_value", "the previous vintage"),
    ),
    sql=f"""
        WITH facts AS ({_facts("history.", "study, year, vintage")}),
        pairs AS (
            SELECT study, year, step, vintage,
                lag(vintage) OVER (PARTITION BY study, year, step ORDER BY vintage)
                    AS previous_vintage
            FROM history.step_runs QUALIFY previous_vintage IS NOT NULL
        ),
        sides AS (
            SELECT pairs.*, facts.* EXCLUDE (study, year, step, vintage)
            FROM ({_both_sides("vintage", "previous_vintage")}) AS pairs
            JOIN facts ON facts.study = pairs.study AND facts.year = pairs.year
                AND facts.step = pairs.step AND facts.vintage = pairs.side
        )
        {_differences("study, year, vintage, previous_vintage", "previous_value")}
    """,
)
