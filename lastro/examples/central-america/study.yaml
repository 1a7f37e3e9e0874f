# Six Central American countries in 1996: the value of a tie between the grid's two islands, an
# auction of the congested lines, and what each country gains from integration.
#
# Installed thermal and hydro capacities and the grid's layout follow Castillo (1997). He gives no
# other data, so ALL THE REST IS SYNTHETIC: every synthetic_ file, the storage in reservoirs.csv,
# and the kinds of plant and their costs in thermal.csv. The results say nothing about the region.
name: central-america
description: An illustration on synthetic data. Only the capacities and the grid's layout follow
  Castillo (1997), so it says nothing about Central America.
years: [1996]
currency: USD

inputs:
  reservoirs: reservoirs.csv
  thermal: thermal.csv
  demand: synthetic_demand.csv
  inflows: synthetic_inflows.csv
  deficit: synthetic_deficit.csv
  lines: synthetic_lines.csv
  interconnection_links: synthetic_links.csv
  integration_investments: synthetic_investments.csv
  congestion_lines: synthetic_grid.csv
  # One wet-season hour, with the tie built. Without these two, the dispatch gives the players.
  congestion_players: synthetic_players.csv
  congestion_contracts: synthetic_contracts.csv

dispatch:
  # Sized for a quick run. A real study leaves out the next two keys, and has more scenarios.
  months: 24
  inflow_model: resample
  tolerance: 0.01
  scenarios: 100
  seed: 0
  hours_per_month: 730

interconnection:
  offer:
    zone: Honduras
    max_mw: 250
    cost: 30
  integration:

congestion:
  payment: full
