"""What a deck's reader could not honour is said on every run, and on a study written from it."""

from collections.abc import Iterator

from data_checks.inputs.rule import rule
from warehouse.contracts.book_frames import defined_quotes
from warehouse.contracts.net_load import unowned
from warehouse.contracts.quote_frames import outright_zones, placed_quotes
from warehouse.errors import Problem, suggest
from warehouse.ingest.study_inputs import StudyInputs
from warehouse.study.deck.price_limits import FLOOR_AND_CAP
from warehouse.study.settings.deck import DeckSettings
from warehouse.study.settings.market import HOURLY_CAPS
from warehouse.tables.named_plants import DISTRIBUTED_SOURCES
from warehouse.tables.newave import PLANT_MONTHS_SUBJECT
from warehouse.wording import counted


@rule("consistency", "deck_notes")
def deck_is_honoured(inputs: StudyInputs) -> Iterator[Problem]:
    notes = inputs.table("deck_notes").fillna({"file": ""})
    is_grave = notes["treatment"].isin(["missing", "unsupported"])
    is_on_prices = notes["subject"] == PLANT_MONTHS_SUBJECT
    for row in notes[is_grave.mask(is_on_prices, inputs.study.runs_dispatch)].itertuples():
        message = f"{row.subject}: {row.note}"
        # Every recent official deck has such months.
        risk = None if row.subject == PLANT_MONTHS_SUBJECT else "deck_omissions"
        is_own = risk and "deck_notes" in inputs.study.inputs
        fix = "If the study's tables make up for it, remove its row of deck_notes" if is_own else ""
        yield Problem(message, fix, str(row.file) or None, severity="warning", risk=risk)
    for row in notes[notes["subject"] == "Publication"].itertuples():
        yield Problem(str(row.note), severity="note")
    if count := int((~is_grave).sum()):
        message = f"The view deck_notes lists {counted(count, 'thing')} approximated or left out"
        yield Problem(f"{message} in reading the deck", severity="note")


@rule("consistency", "deck_notes", "quotes", "products", "demand")
def books_are_not_valued_on_raw_deck_prices(inputs: StudyInputs) -> Iterator[Problem]:
    study = inputs.study
    if not (study.has_portfolio and study.runs_dispatch) or study.correction.use_in_market:
        return
    if PLANT_MONTHS_SUBJECT not in set(inputs.table("deck_notes")["subject"]):
        return
    zones = set(inputs.table("demand")["zone"])
    quotes = defined_quotes(inputs.table("quotes"), inputs.table("products"), zones, inputs.year)
    first_month = study.periods(inputs.year)[0]
    # Options and spreads alone make no curve.
    if quotes.empty or not outright_zones(placed_quotes(quotes, "any", first_month)):
        to_market = "Add `quotes` of forwards, to value it on the market's curve"
    elif study.portfolio and study.portfolio.probabilities == "scenarios":
        to_market = "Remove portfolio.probabilities, to measure its risk on the market's curve"
    else:
        return
    message = (
        "The book would be valued on the raw prices of a deck that asks for plant-by-plant months, "
        "which can be twice the market's at first"
    )
    fix = f"{to_market}; or set correction.use_in_market, to value it on corrected prices"
    yield Problem(message, fix, study.path.name, risk="raw_deck_prices")


@rule("consistency")
def factors_have_a_decks_demand(inputs: StudyInputs) -> Iterator[Problem]:
    study = inputs.study
    if study.deck != DeckSettings() and not (
        study.takes_from_deck("demand") and study.runs_dispatch
    ):
        message = (
            "The section `deck` changes a deck's demand, but the study dispatches no such thing"
        )
        yield Problem(
            message, "Name the deck in `newave`, or edit `demand` itself", study.path.name
        )


@rule("consistency", "agents", "small_plants", "ownership")
def load_shares_are_of_net_demand(inputs: StudyInputs) -> Iterator[Problem]:
    agents = inputs.table("agents").dropna(subset="load_share")
    left = unowned(inputs.table("small_plants"), inputs.table("ownership"))
    left = left[(left["mw"] > 1e-3) & ~left["source"].isin(DISTRIBUTED_SOURCES)]
    if len(agents) and len(left):
        message = (
            "load_share is a share of demand less the wind, solar and small plants that nobody owns"
        )
        fix = "For consumers' own load, give those plants owners, or give it in the input 'load'"
        yield Problem.at(agents.iloc[0], message, fix, "warning")


@rule("consistency", "deck_notes")
def a_raised_cap_has_its_hourly_one(inputs: StudyInputs) -> Iterator[Problem]:
    """Alone it would limit each block, and so give lower prices than Brazil's own two caps."""
    study, caps = inputs.study, inputs.study.market.price_cap
    if not study.has("deck_notes") or study.market.hourly_price_cap is not None:
        return
    for year in study.horizon(inputs.year):
        cap = caps.get(year) if isinstance(caps, dict) else caps
        _, usual = FLOOR_AND_CAP.get(min(year, max(FLOOR_AND_CAP)), (0, 0))
        if cap and cap not in HOURLY_CAPS and usual < cap < HOURLY_CAPS.get(usual, 0):
            message = f"market.price_cap of {year}, {cap:g}, is above Brazil's structural cap"
            fix = (
                f"Set market.hourly_price_cap: Brazil's is {HOURLY_CAPS[usual]:g}, and {cap:g} "
                "would limit each load block"
            )
            yield Problem(message, fix, study.path.name)
            return


@rule("references", "newave_prices", "demand")
def compared_zones_exist(inputs: StudyInputs) -> Iterator[Problem]:
    zones = set(inputs.table("demand")["zone"])
    for row in inputs.table("newave_prices").drop_duplicates("zone").itertuples():
        if zones and row.zone not in zones:
            message = f"NEWAVE's prices are of zone '{row.zone}', which has no demand"
            yield Problem.at(row, message, suggest(str(row.zone), zones), "warning")
