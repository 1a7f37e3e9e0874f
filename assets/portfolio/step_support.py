"""What a step needs to value the book."""

from assets.common.step import ReadIf
from assets.market.step_support import MARKET_KEYS, MARKET_READS
from warehouse.study.settings.market import LIMIT_KEYS

BOOK_READS: tuple[str | ReadIf, ...] = (
    *MARKET_READS,
    "book",
    "proposed_deals",
    "quotes",
    "indices",
    "generation",
    "market_curve",
    "curve_quotes",
    "contract_prices",
    "consumer_migration",
    "marginal_tariffs",
    "demand_response_results",
)
BOOK_KEYS = (*MARKET_KEYS, *LIMIT_KEYS, "portfolio")
