# Forward prices from NEWAVE's results. THE SIMULATION AND THE AGENTS ARE SYNTHETIC.
name: forward
description: A synthetic simulation in NEWAVE's files, with synthetic agents.
years: [2030]
currency: BRL
inputs:
  prices: cmarg001-med.out
  generation: [ghtotm001.out, geolm001.out]
  ownership: ownership.csv
  agents: agents.csv
  load: load.csv
  products: products.csv
market:
  price_floor: 39.68
  price_cap: 559.75
