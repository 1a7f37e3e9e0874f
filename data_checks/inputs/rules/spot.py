"""Where spot prices come from, and their floor and cap."""

from collections.abc import Iterator
from itertools import pairwise

from data_checks.inputs.rule import rule
from warehouse.errors import Problem
from warehouse.ingest.study_inputs import StudyInputs
from warehouse.study.settings.market import LIMIT_KEYS
from warehouse.tables.portfolio_inputs import CONTRACT_LISTS


@rule("consistency")
def limits_cover_the_horizon_and_do_not_cross(inputs: StudyInputs) -> Iterator[Problem]:
    study, file = inputs.study, inputs.study.path.name
    for year in study.horizon(inputs.year):
        limits = {}
        for key in LIMIT_KEYS:
            limit = getattr(study.market, key.removeprefix("market."))
            if isinstance(limit, dict) and year not in limit:
                yield Problem(f"{key} has no value for {year}", "Add that year", file)
            limits[key] = limit.get(year) if isinstance(limit, dict) else limit
        stated = [(key, limit) for key, limit in limits.items() if limit is not None]
        for (lower, low), (upper, high) in pairwise(stated):
            if low > high:
                message = f"{lower} ({low:g}) is above {upper} ({high:g}) in {year}"
                yield Problem(message, "Lower the one or raise the other", file)


@rule("completeness")
def risk_aversion_covers_the_year(inputs: StudyInputs) -> Iterator[Problem]:
    for key in ("cvar_weight", "tail_probability", "annual_term"):
        given = getattr(inputs.study.dispatch, key)
        if isinstance(given, dict) and inputs.year not in given:
            message = f"dispatch.{key} has no value for {inputs.year}"
            yield Problem(message, "Add that year", inputs.study.path.name)


@rule("completeness")
def agents_have_prices_to_trade_on(inputs: StudyInputs) -> Iterator[Problem]:
    study = inputs.study
    if study.has("agents") and not study.has_spot_prices:
        fix = "Add a `prices` input, or `demand` and the plants for a dispatch"
        yield Problem("The study has agents but no source of spot prices", fix, study.path.name)


@rule("completeness")
def contracts_settle_within_limits(inputs: StudyInputs) -> Iterator[Problem]:
    study = inputs.study
    unset = [key for key in ("price_floor", "price_cap") if getattr(study.market, key) is None]
    if unset and study.runs_dispatch and any(map(study.has, CONTRACT_LISTS)):
        keys = " or ".join(f"market.{key}" for key in unset)
        message = f"The study has no {keys}, so its contracts would settle on marginal costs"
        fix = "Set the limits, which move the mean price. For none, set a floor of 0 and a high cap"
        yield Problem(message, fix, study.path.name)
