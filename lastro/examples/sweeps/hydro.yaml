# Section 3.3.3.1 of Bastos (2022): one hydro generator with firm energy equal to load.
# THE 200 SCENARIOS ARE SYNTHETIC. See study.yaml for the other sweeps.
name: sweeps-hydro
description: The hydro market of Bastos (2022) on synthetic scenarios, so its curves have the
  thesis's shapes but not its figures.
years: [2030]
currency: BRL

inputs:
  agents: agents_hydro.csv
  load: load_hydro.csv
  prices: synthetic_prices.csv
  generation: synthetic_hydro.csv

market:
  price_floor: 39.68
  price_cap: 559.75

sweeps:
  - name: generators
    vary:
      market.contracting_obligation: [false, true]
      market.firm_energy_limit: [false, true]
      role.generator.cvar_weight: {from: 0, to: 1, step: 0.05}
