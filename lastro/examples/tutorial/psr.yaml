# Forward prices from PSR SDDP's results. THE SIMULATION AND THE AGENTS ARE SYNTHETIC.
name: forward-psr
description: A synthetic simulation in PSR SDDP's files, with synthetic agents.
years: [2030]
currency: BRL
inputs:
  prices: cmgdem.csv
  generation: [gerhid.csv, gergnd.csv]
  ownership: ownership.csv
  agents: agents.csv
  load: load.csv
  products: products.csv
market:
  price_floor: 39.68
  price_cap: 559.75
