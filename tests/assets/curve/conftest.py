import pytest

from tests.assets.market.conftest import in_memory  # noqa: F401


@pytest.fixture(scope="session")
def curve_of(in_memory):  # noqa: F811
    """Each quote is "zone,start,end,bid,ask,energy_type,swap_zone,price_type", or less of it."""

    def solve(*quotes, tables=None, **sections):
        rows = [f"q{n},{row}{',' * (7 - row.count(','))}" for n, row in enumerate(quotes, 1)]
        header = "product,zone,start,end,bid,ask,energy_type,swap_zone,price_type"
        return in_memory({"quotes": [header, *rows], **(tables or {})}, **sections)

    return solve
