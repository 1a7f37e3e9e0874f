"""A market of one zone and year, with five equally likely scenarios and flat months."""

import pytest

SPOT = (60, 80, 120, 240, 500)
OUTPUT_MW = {"hydro": (115, 108, 98, 85, 74), "wind": (38, 46, 40, 48, 43)}
MONTHS = range(1, 13)


def _by_month(header, series):
    rows = (
        f"{name},{month},{scenario},{value}"
        for name, values in series.items()
        for month in MONTHS
        for scenario, value in enumerate(values, 1)
    )
    return [header, *rows]


@pytest.fixture(scope="session")
def spot():
    return {"prices": _by_month("zone,month,scenario,price", {"SE": SPOT})}


@pytest.fixture(scope="session")
def market(spot):
    return spot | {
        "agents": """agent,role,cvar_weight,firm_energy_mw
            hydro,generator,0.5,100 wind,generator,0.3,42 factory,free,0.4,""",
        "generation": _by_month("agent,month,scenario,mw", OUTPUT_MW),
        "load": ["agent,month,mw", *(f"factory,{month},130" for month in MONTHS)],
    }


@pytest.fixture(scope="session")
def lone_hydro(spot):
    return spot | {
        "agents": "agent,role,cvar_weight,firm_energy_mw hydro,generator,0.5,100",
        "generation": _by_month("agent,month,scenario,mw", {"hydro": OUTPUT_MW["hydro"]}),
    }


@pytest.fixture(scope="session")
def rules():
    both = {"contracting_obligation": True, "firm_energy_limit": True}
    return {"tail_probability": 0.4, "bootstrap_samples": 0, **both}
