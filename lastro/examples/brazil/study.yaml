# A four-zone system like Brazil's in 2030, through every step from dispatch to expansion.
#
# It is an illustration, not a forecast. THE INFLOW HISTORY IS SYNTHETIC, and the plants, lines and
# agents are round figures. Total load, the legacy book's size and prices, and the price floor and
# cap follow Bastos (2022).
name: brazil
description: An illustration on synthetic inflows and round figures, in a four-zone system like
  Brazil's. It is no forecast.
years: [2030]
currency: BRL

inputs:
  demand: demand.csv
  reservoirs: reservoirs.csv
  inflows: synthetic_inflows.csv
  thermal: thermal.csv
  renewables: renewables.csv
  profiles: profiles.csv
  lines: lines.csv
  deficit: deficit.csv
  agents: agents.csv
  legacy_contracts: legacy_contracts.csv
  hydro_pool: hydro_pool.csv
  candidates: candidates.csv

dispatch:
  # Sized for a quick run. A real study leaves out the next four keys.
  months: 24
  max_order: 1
  openings: 20
  tolerance: 0.1
  scenarios: 200
  seed: 0

market:
  settlement_zone: SE  # Zones have their own spot prices, but all contracts trade in the south-east.
  price_floor: 39.68
  price_cap: 559.75
  pool_tariff: 15
  quarterly_products: true
  contracting_obligation: true
  firm_energy_limit: true

expansion:
  designs: [bundled, firm_energy, firm_capacity]
  treatment: charge_all
  capacity_margin: 1.08
  cost_scenarios: 1000
