import pytest

from tests.assets.market.conftest import in_memory  # noqa: F401
from tests.assets.market.reference_market import OUTPUT, tables
from tests.assets.portfolio.january import (
    LIMITS,
    PRICES,
    QUOTES,
    csv,
)


@pytest.fixture(scope="session")
def spot():
    return {"prices": tables()["prices"]}


@pytest.fixture(scope="session")
def lone_hydro():
    agents = "agent,role,cvar_weight,firm_energy_mw hydro,generator,0.5,100"
    return tables(agents, {"hydro": OUTPUT["hydro"]}, load=None)


@pytest.fixture(scope="session")
def in_j(in_memory):  # noqa: F811
    def run(*rows, table="book", scenarios=True, quotes=QUOTES, **portfolio):
        tables = {table: csv(*rows), "quotes": quotes, "prices": PRICES * scenarios}
        return in_memory(tables, market=LIMITS, portfolio={"tail_probability": 0.4, **portfolio})

    return run
