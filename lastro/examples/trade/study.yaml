# A small country that trades with two large neighbours, from the dispatch through settlement,
# bargaining and the best mix of plant.
#
# EVERY FIGURE IS SYNTHETIC. Only the layout is like Uruguay's, between Argentina and Brazil, and the
# results say nothing about those countries.
name: trade
description: An illustration of trade between three countries. Every figure is synthetic, and says
  nothing about the countries named.
years: [2030]
currency: USD

inputs:
  demand: demand.csv
  reservoirs: reservoirs.csv
  inflows: synthetic_inflows.csv
  thermal: thermal.csv
  renewables: renewables.csv
  profiles: profiles.csv
  lines: lines.csv
  deficit: deficit.csv
  countries: countries.csv
  trade_wind: synthetic_wind.csv

dispatch:
  hours_per_month: 730
  # Sized for a quick run. A real study leaves out the next four keys.
  months: 24
  max_order: 1
  openings: 20
  tolerance: 0.05
  scenarios: 100

trade:
  settlement:
    margin: 5
    resale_margin: 2
    buyer_cost_ceiling: 300  # So that a buyer who is rationing is not charged for its distress.
  bargaining:
    discount_rate: 0.12
    fallback_seller_share: 0.7  # Without a rule, the seller has the upper hand,
    fallback_delay: 1  # and a month goes by before they agree.
    sweeps: [discount_factor, persistence]
  portfolio:
    country: Uruguay
    agreement: net/halves
    wind_annual_cost_per_kw: 170
    thermal_annual_cost_per_kw: 90
    thermal_cost: 60
    export_prices: [20, 35]  # Surplus wind fetches less than hydro sold in a shortage.
