"""J: a January with five scenarios and a curve of 300."""

import numpy as np
import pandas as pd

COSTS, Y = (0, 40, 120, 240, 900), np.array([60, 84, 252, 504, 600])
LIMITS, JANUARY_MWH = {"price_floor": 60, "price_cap": 600}, 7440
PRICES = ["zone,year,month,scenario,price"] + [
    f"{zone},2030,{month},{scenario},{cost}"
    for zone in ("SE", "NE")
    for month in range(1, 13)
    for scenario, cost in enumerate(COSTS)
]
QUOTES = """product,zone,start,price,energy_type,swap_zone,max_mw
    flat,SE,2030-01,300,,,50 swap,NE,2030-01,-30,,SE,50 green,SE,2030-01,335,I5,,50"""


def csv(*rows):
    return pd.DataFrame(rows).to_csv(index=False).splitlines()


def january(**terms):
    return {"side": "sold", "zone": "SE", "start": "2030-01", "mw": 10} | terms


def mark(done):
    return done["portfolio_summary"]["mark_to_market"].item()


def trades(done):
    return dict(done["portfolio_trades"].query("mw != 0")[["product", "mw"]].to_numpy())


BAND = {"price": 310, "flex_min": 0.9, "flex_max": 1.1}
# Each row, and its marks with scenarios and without.
CASES = {
    "spot plus": (january(spread=5), 37_200, 37_200),
    "floor and cap": (january(spread=5, price_floor=100, price_cap=400), -361_584, 37_200),
    "buyer chooses": (january(**BAND, flex_holder="buyer"), -77_078.4, 66_960),
    "seller chooses": (january(**BAND, flex_holder="seller"), 225_878.4, 81_840),
    "load": (january(**BAND, flex_holder="load", expected_take=0.95), 70_680, 70_680),
    "swap": (january(side="bought", swap_zone="NE", price=22), 59_520, 59_520),
    "typed": (january(energy_type="I5", price=340), 37_200, 37_200),
    "typed on spot": (january(energy_type="I5", zone="NE", spread=30), -37_200, -37_200),
    "quoted discount": (january(kind="incentivised", discount=9, price=340), 37_200, 37_200),
    "call": (january(kind="call", strike=250, price=100), -21.2 * 7440, 50 * 7440),
    "put": (january(kind="put", strike=100, price=10), -1.2 * 7440, 10 * 7440),
    "collar": (january(kind="collar", strike=100, upper_strike=500, price=0), -9.6 * 7440, 0),
}
