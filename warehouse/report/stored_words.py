"""Lastro's own words in stored cells, which the page translates like any other message."""

from warehouse.wording import message

# fmt: off
STORED_WORDS = (
    # The roles of agents, and the sides of contracts.
    message("generator"), message("distributor"), message("captive"), message("eligible"),
    message("free"), message("trader"), message("bought"), message("sold"),
    # Their kinds and terms.
    message("forward"), message("call"), message("put"), message("collar"),
    message("as_produced"), message("availability"), message("quota"), message("incentivised"),
    message("conventional"), message("I0"), message("I5"), message("I8"), message("I1"),
    message("fixed"), message("spot_plus"),
    # Why a mark moved.
    message("delivered"), message("removed_deals"), message("discounting"), message("curve"),
    message("indexation"), message("changed_deals"), message("new_deals"),
    # Steps of load.
    message("interruptible"), message("elastic"), message("own_generation"), message("rooftop"),
    # A step's status.
    message("current"), message("stale"), message("failed"), message("missing"),
    message("doubtful"),
    # What was made of a deck.
    message("approximated"), message("assumed"), message("ignored"), message("unsupported"),
    # The scenarios of a link.
    message("paired"), message("independent"),
    # Statistics of inflows.
    message("mean drought (months)"), message("longest drought (months)"),
    message("largest drought (MW-month)"),
    # Thresholds of the import price.
    "Thermal plant takes the base load", "Wind takes the base load", "Thermal plant joins wind",
    "Imports stop on windy days", "Exports stop", "Exports resume",
)
# fmt: on
