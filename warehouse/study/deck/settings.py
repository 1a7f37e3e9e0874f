"""The keys of the study that a deck stands for."""

import statistics
from typing import Any

from warehouse.study.deck.deck import Deck
from warehouse.study.deck.price_limits import price_limits
from warehouse.study.deck.text import TextFile

# Decks are often cut down for a trial run, whose prices would be noise.
LEAST_OPENINGS = 20
LEAST_SCENARIOS = 1000
LEAST_PATHS = 200
LEAST_MIN_ITERATIONS, LEAST_MAX_ITERATIONS = 30, 50
_MAY_BE_ABSENT = ("paths_per_iteration", "max_iterations", "min_iterations")
_MOST_OPENINGS, _MOST_LAGS, _MOST_MONTHS = 1000, 6, 600


def deck_settings(deck: Deck) -> dict[str, Any]:
    """All but `inputs`. A partial deck gives what its dger.dat has."""
    months = deck.months
    return {
        "name": f"newave-{months}",
        "years": [months.first_year],
        "start_month": months.first_month,
        "horizon_years": months.year_count,
        "currency": "BRL",
        "dispatch": _dispatch(deck),
        "market": price_limits(deck, months.years),
    }


def _dispatch(deck: Deck) -> dict[str, Any]:
    general = deck.general
    keys: dict[str, Any] = {
        "noise": "newave",
        "annual_term": bool(general.switch("afluencia_anual_parp", 3)),
        "equal_months": True,
        "sampling": "even",
        "stop": "bound",
        "paths_per_iteration": LEAST_PATHS,
        "max_iterations": LEAST_MAX_ITERATIONS,
    }
    for key, line, least, most in (
        ("max_order", "ordem_max_par", 1, _MOST_LAGS),
        ("openings", "no_de_aberturas", LEAST_OPENINGS, _MOST_OPENINGS),
        ("scenarios", "no_de_series_sint", LEAST_SCENARIOS, 100_000),
        ("paths_per_iteration", "no_de_sim_forward", LEAST_PATHS, 10_000),
        ("max_iterations", "no_max_de_iter", LEAST_MAX_ITERATIONS, 1000),
        ("min_iterations", "no_min_iter", LEAST_MIN_ITERATIONS, 1000),
    ):
        if general.has(line) or not (deck.partial or key in _MAY_BE_ABSENT):
            stated = general.whole(line, 0, 10**6)
            keys[key] = min(max(stated, least), most)
            if keys[key] != stated:
                why = "too few for sound prices" if stated < least else "over Lastro's limit"
                message = f"The deck has {stated}, which is {why}, so {keys[key]} is used"
                deck.note("dger", f"Setting dispatch.{key}", "approximated", message)
    if "min_iterations" in keys:
        keys["min_iterations"] = min(keys["min_iterations"], keys["max_iterations"])
    if general.has("delta_zinf"):
        move = general.line("delta_zinf").share_of(general.values("delta_zinf")[0], "bound's move")
        keys["bound_tolerance"] = round(move, 8)
    if general.has("deltas_consecut"):
        keys["steady_iterations"] = max(general.whole("deltas_consecut", 0, 1000), 1)
    if general.has("no_de_anos_pos") or not deck.partial:
        after = 12 * general.whole("no_de_anos_pos", 0, 50)
        keys["months"] = min(len(deck.months) + after, _MOST_MONTHS)
    if general.has("taxa_de_desconto") or not deck.partial:
        percent = general.values("taxa_de_desconto")[0]
        rate = general.line("taxa_de_desconto").share_of(percent, "discount rate")
        keys["monthly_discount_factor"] = round((1 + rate) ** (-1 / 12), 8)
    keys["plant_months"] = _plant_months(deck)
    return keys | _risk_aversion(deck) | _worst_violation(deck)


def _plant_months(deck: Deck) -> int:
    """ree.dat dates each reservoir's first pooled month. Older decks have no date."""
    records = deck.text("ree").section(3, "the list of REEs") if deck.has("ree") else []
    dated = [record for record in records if record.field(21, 30)]
    counts = {max(deck.months.read(r, r.field(21, 25), r.field(25, 30)), 0) for r in dated}
    if len(counts) > 1 or 0 < len(dated) < len(records):
        message = "The REEs are pooled from different months. The latest is used for all"
        deck.note("ree", "first pooled month", "approximated", message)
    return min(max(counts, default=0), _MOST_MONTHS)


def _risk_aversion(deck: Deck) -> dict[str, float]:
    file = deck.switched("cvar", "cvar", "risk aversion", most=2)
    if not file:
        return {}
    if deck.general.switch("cvar", 2) == 2:
        tail, weight = _monthly_risk_aversion(deck, file)
    else:
        record = file.record(3, "alpha and lambda")
        tail, weight = record.percent(0, 13, "alpha"), record.percent(13, 20, "lambda")
    if weight and not tail:
        raise file.error("Alpha is zero, so the tail has no outcomes")
    return {"cvar_weight": round(weight, 8), "tail_probability": round(tail, 8)} if weight else {}


def _monthly_risk_aversion(deck: Deck, file: TextFile) -> tuple[float, float]:
    """The means over the study of the tables of alpha and of lambda."""
    tables: tuple[list[float], list[float]] = ([], [])
    for year, month in deck.months.dates:
        rows = [record for record in file.records[3:] if record.field(0, 6) == str(year)]
        if len(rows) != 2:
            raise file.cut_short(f"a row of alpha and one of lambda for {year}")
        for table, row in zip(tables, rows, strict=True):
            table.append(row.percent(7 * month - 1, 7 * month + 6, f"value of month {month}"))
    if any(len(set(table)) > 1 for table in tables):
        message = "Alpha and lambda change by month. Their means over the study are used throughout"
        deck.note("cvar", "risk aversion", "unsupported", message)
    return statistics.fmean(tables[0]), statistics.fmean(tables[1])


def _worst_violation(deck: Deck) -> dict[str, int]:
    file = deck.switched("curva", "c_aversao", "minimum storage")
    if not file or not file.records:
        return {}
    record = file.record(2, "the type of penalty")
    kind = record.whole(0, 4, "type of penalty")
    if kind not in (0, 1):
        raise record.error(f"The type of penalty is {kind}, but should be 0 or 1")
    if kind == 0:
        return {}
    month = record.whole(4, 8, "month of the penalty")
    if not 1 <= month <= 12:
        raise record.error(f"The month of the penalty is {month}")
    return {"worst_violation_month": month}
