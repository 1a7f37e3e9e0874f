"""A five-scenario market whose answers come from a separate textbook programme, or by hand."""

SPOT = (60, 80, 120, 240, 500)
OUTPUT = {"hydro": (115, 108, 98, 85, 74), "wind": (38, 46, 40, 48, 43)}
MONTHS = range(1, 13)
RULES = {
    "tail_probability": 0.4,
    "contracting_obligation": True,
    "firm_energy_limit": True,
    "bootstrap_samples": 0,
}
AGENTS = """agent,role,cvar_weight,firm_energy_mw,variable_cost
    hydro,generator,0.5,100, wind,generator,0.3,42, factory,free,0.4,,"""
NEUTRAL = """agent,role,cvar_weight,firm_energy_mw
    hydro,generator,0,100 wind,generator,0,42 factory,free,0,"""
PRODUCTS = "product,start,kind,strike,upper_strike,plant,max_mw flat,2030,,,,,"


def series(header, values):
    """CSV lines for 2030 from {name: by scenario}, or {name: a function of the month}."""
    return [header] + [
        f"{name},2030,{month},{scenario},{value}"
        for name, own in values.items()
        for month in MONTHS
        for scenario, value in enumerate(own(month) if callable(own) else own, 1)
    ]


def tables(agents=AGENTS, output=OUTPUT, **more):
    return {
        "agents": agents,
        "load": ["agent,month,mw", *(f"factory,{month},130" for month in MONTHS)],
        "prices": series("zone,year,month,scenario,price", {"SE": SPOT}),
        "generation": series("agent,year,month,scenario,mw", output),
        **more,
    }


def outcome(run):
    """Prices by product, welfare per hour, and positions by agent and product."""
    hours = run["spot_prices"].query("scenario == 1").drop_duplicates("period")["hours"].sum()
    return (
        run["contract_prices"].set_index("product"),
        run["equilibrium_summary"]["welfare"].item() / hours,
        run["contract_positions"].set_index(["agent", "product"])["mw"],
    )
