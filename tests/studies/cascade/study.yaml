# Synthetic: three plants on one river, which crosses from one zone into the other.
name: cascade
years: [2030]
inputs:
  cascade: cascade.csv
  cascade_inflows: flows.csv
  demand: demand.csv
  thermal: thermal.csv
  lines: lines.csv
  deficit: deficit.csv
dispatch:
  months: 24
  scenarios: 20
  openings: 4
  max_order: 1
