"""Why a book's mark has moved since an earlier one, and what is kept of that one."""

from warehouse.tables.portfolio import BOOK_MONTHS, PORTFOLIO_SUMMARY
from warehouse.tables.portfolio_inputs import BOOK, CONTRACT
from warehouse.tables.schema import AGENT, INPUT_STEP, Column, Table, money

EFFECTS = (
    "delivered",
    "removed_deals",
    "discounting",
    "curve",
    "indexation",
    "changed_deals",
    "new_deals",
)

MARKED_BOOK = Table(
    name="marked_book",
    step=BOOK_MONTHS.step,
    meaning="The `book` as it was marked, in order, for a later mark to be explained from",
    columns=BOOK.columns,
    key=(),
)

MARK_ATTRIBUTION = Table(
    name="mark_attribution",
    step=BOOK_MONTHS.step,
    meaning="The change in the mark since `portfolio.previous`. An effect of zero has no row, and "
    "rows of the book with no name are added up",
    columns=(
        AGENT,
        CONTRACT,
        Column("effect", "text", "What changed; each is taken in this order", choices=EFFECTS),
        money("amount", "What that added to the mark"),
    ),
    key=("contract", "effect"),
)

PREVIOUS_MARK = Table(
    name="previous_mark",
    step=INPUT_STEP,
    meaning="The mark that `portfolio.previous` names, from which `mark_attribution` starts",
    columns=(
        Column("previous_study", "text", "The study that stored it"),
        *map(PORTFOLIO_SUMMARY.column, ("mark_to_market", "first_period", "discount_rate")),
        Column("digest", "text", "A hash of its book and months"),
    ),
    key=(),
)

PREVIOUS_BOOK = Table(
    name="previous_book",
    step=INPUT_STEP,
    meaning="The `marked_book` of `portfolio.previous`",
    columns=MARKED_BOOK.columns,
    key=(),
)

PREVIOUS_BOOK_MONTHS = Table(
    name="previous_book_months",
    step=INPUT_STEP,
    meaning="The `book_months` of `portfolio.previous`",
    columns=BOOK_MONTHS.columns,
    key=BOOK_MONTHS.key,
)

PREVIOUS_TABLES = (PREVIOUS_MARK.name, PREVIOUS_BOOK.name, PREVIOUS_BOOK_MONTHS.name)
