import pytest

from tests.assets.market.conftest import in_memory  # noqa: F401
from tests.assets.market.reference_market import OUTPUT, tables


@pytest.fixture(scope="session")
def spot():
    return {"prices": tables()["prices"]}


@pytest.fixture(scope="session")
def lone_hydro():
    agents = "agent,role,cvar_weight,firm_energy_mw hydro,generator,0.5,100"
    return tables(agents, {"hydro": OUTPUT["hydro"]}, load=None)
