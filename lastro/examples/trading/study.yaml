# A trading house with a hydro plant in the pool (MRE), a book with every kind of contract, and the
# day's quotes. Lastro marks the book, finds its best hedge, prices three proposed deals, runs four
# stress tests, and estimates the VaR and leverage.
#
# EVERYTHING HERE IS SYNTHETIC: the 200 scenarios, the quotes, the index, the risk parameters,
# the parties and their contracts.
# After `lastro run`, try `lastro report`, or:
#
#   lastro sql "SELECT product, mw, price FROM portfolio_trades WHERE mw <> 0"
#   lastro sql "SELECT deal, side, indifference_price, price FROM deal_prices"
name: synthetic-trading
description: A trading house's book, on synthetic prices, plants, contracts and quotes.
years: [2030]
horizon_years: 2
currency: BRL

inputs:
  prices: synthetic_prices.csv
  book: book.csv
  quotes: synthetic_quotes.csv
  proposed_deals: proposed_deals.csv
  indices: synthetic_indices.csv
  stress_tests: stress_tests.csv
  prudential_parameters: synthetic_prudential_parameters.csv
  plant_generation: synthetic_thermal_output.csv   # which contract C-204 follows
  # Only a house with plants or load needs these. It is paid for firm energy × GSF.
  agents: agents.csv
  hydro_pool: hydro_pool.csv
  gsf: synthetic_gsf.csv

market:
  price_floor: 60
  price_cap: 750
  discount_rate: 0.1
  firm_energy_limit: true   # net sales stay within firm energy in each year
  risk_period: year         # a good year does not excuse a bad one

portfolio:
  cvar_weight: 0.3          # 0 maximises the mean; 1, the mean of the worst 5 %
  index_growth: 0.04        # a year, after the index's last value

prudential:
  equity: 20000000
  days: 5
