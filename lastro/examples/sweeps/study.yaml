# The sweeps of chapter 3 of Bastos (2022): how risk aversion, regulation and load move the price
# of a one-year contract. This is the hydro-wind market; hydro.yaml has hydro alone.
#
# THE 200 SCENARIOS ARE SYNTHETIC, so the curves have the thesis's shapes but not its figures.
# Its λ is 1 − cvar_weight. After `lastro run`, try:
#
#   lastro sql "SELECT series, value, result FROM sweep_results
#               WHERE sweep = 'generators' AND measure = 'risk_premium' ORDER BY point"
name: sweeps-hydro-wind
description: The hydro-wind market of Bastos (2022) on synthetic scenarios, so its curves have the
  thesis's shapes but not its figures.
years: [2030]
currency: BRL

inputs:
  agents: agents.csv
  load: load.csv
  prices: synthetic_prices.csv
  generation: [synthetic_hydro.csv, synthetic_wind.csv]

market:
  price_floor: 39.68
  price_cap: 559.75

sweeps:
  # Section 3.3.1: everybody risk-neutral. The study itself is section 3.3.2.
  - name: risk-neutral
    vary:
      role.distributor.cvar_weight: 0
      role.eligible.cvar_weight: 0
      role.free.cvar_weight: 0
      role.generator.cvar_weight: 0

  # Sections 3.3.3 and 3.3.4: generators' risk aversion, under each pair of constraints.
  - name: generators
    vary:
      market.contracting_obligation: [false, true]
      market.firm_energy_limit: [false, true]
      role.generator.cvar_weight: {from: 0, to: 1, step: 0.05}

  # Sections 3.3.5.1 to 3.3.5.3: eligible consumers' risk aversion.
  - name: eligible
    vary:
      role.generator.cvar_weight: 0.5
      role.distributor.cvar_weight: 0.5
      role.free.cvar_weight: 0.4
      market.contracting_obligation: [false, true]
      market.migration: [true, false]
      role.eligible.cvar_weight: {from: 0, to: 1, step: 0.05}

  # Section 3.3.5.4: load falls while consumers must contract.
  - name: load
    vary:
      role.generator.cvar_weight: 0.5
      role.distributor.cvar_weight: 0.5
      role.free.cvar_weight: 0.4
      role.eligible.cvar_weight: 0
      market.contracting_obligation: true
      load_scale: {from: 1, to: 0.7, step: 0.05}
