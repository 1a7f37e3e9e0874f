"""The floor and cap of Brazil's spot price, which a deck does not hold."""

from warehouse.study.deck.deck import Deck

# R$/MWh. SECOND-HAND: from public sources that quote the regulator, ANEEL, whose own acts were
# not read. The cap is the weekly one up to 2020, and the structural one from 2021.
FLOOR_AND_CAP = {
    2009: (16.31, 633.37),
    2010: (12.80, 622.21),
    2011: (12.08, 689.18),
    2012: (12.20, 727.52),
    2013: (14.13, 780.03),
    2014: (15.62, 822.83),
    2015: (30.26, 388.48),
    2016: (30.25, 422.56),
    2017: (33.68, 533.82),
    2018: (40.16, 505.18),
    2019: (42.35, 513.89),
    2020: (39.68, 559.75),
    2021: (49.77, 583.88),
    2022: (55.70, 646.58),
    2023: (69.04, 684.73),
    2024: (61.07, 716.80),
    2025: (58.60, 751.73),
    2026: (57.31, 785.27),
}
SUBJECT = "Price floor and cap"


def price_limits(deck: Deck, years: range) -> dict[str, dict[int, float]]:
    """The keys of the `market` section."""
    first, last = min(FLOOR_AND_CAP), max(FLOOR_AND_CAP)
    advice = "Set market.price_floor and market.price_cap"
    if years[0] < first:
        message = f"None is bundled for years before {first}, so prices have no limits. {advice}"
        deck.note("", SUBJECT, "missing", message)
        return {}
    message = "The bundled figures are second-hand, from sources that quote ANEEL"
    if years[-1] > last:
        message += f". Years after {last} hold that year's"
    deck.note("", SUBJECT, "assumed", f"{message}. {advice} to use your own")
    return {
        key: {year: FLOOR_AND_CAP[min(year, last)][position] for year in years}
        for position, key in enumerate(("price_floor", "price_cap"))
    }
