"""With one weight θ for both generators, this market's price is 200 + 170 θ."""

import io

import pandas as pd
import pytest

import lastro
from solvers.errors import ModelInputError
from tests.assets.market.reference_market import RULES, tables


@pytest.fixture(scope="module")
def quoted(in_memory):
    quotes = "product,start,bid,ask,kind,strike year,2030,225,225,, call,2030,,,call,200"
    return in_memory(tables(quotes=quotes), market=RULES, calibration={})


def test_a_quote_of_225_gives_the_reference_weight(quoted):
    (fit,) = quoted["calibration_results"].itertuples()
    assert fit.parameter == "role.generator.cvar_weight"
    assert (fit.value, fit.value_low, fit.value_high) == pytest.approx([0.14706] * 3, abs=5e-6)
    (row,) = quoted["calibration_residuals"].itertuples()
    assert (row.price, row.reachable_low, row.reachable_high) == pytest.approx((225, 200, 370))
    assert row.residual == pytest.approx(0, abs=1e-6)
    assert quoted["calibration_summary"]["max_regret"].item() < 1e-6


def test_a_quote_out_of_reach_is_named_by_its_row(in_memory):
    study = tables(quotes="product,bid,ask SE-2030,510,520 SE-2030-Q1,199,201")
    done = in_memory(study, market=RULES, calibration={})
    (row,) = done["calibration_residuals"].itertuples()
    assert (row.residual, row.reachable) == (pytest.approx(-140), False)
    said, quote = " ".join(done.warnings), "quotes.csv, row 2: The quote of 'SE-2030', 510.00 to"
    assert (
        f"{quote} 520.00, is out of reach: the weights tried give prices from 200.00 to 370" in said
    )
    assert "row 3: The quote of 'SE-2030-Q1', 199.00 to 201.00, is of no product" in said


@pytest.mark.parametrize("terms", ["2030,I5,", "2030,,spot_plus", "2030-H1,,"])
def test_a_quote_of_another_thing_is_not_fitted(in_memory, terms):
    quotes = f"product,price,start,energy_type,price_type plain,225,2030,, other,300,{terms}"
    done = in_memory(tables(quotes=quotes), market=RULES, calibration={})
    assert list(done["calibration_residuals"]["product"]) == ["plain"]


def test_weights_must_name_agents_that_trade(write_study, in_memory):
    study = tables(quotes="product,price SE-2030-Q1,225")
    calibration = {"parameters": [["agent.hidro.cvar_weight", "agent.wind.cvar_weight"]]}
    problems = lastro.check(write_study(study, calibration=calibration))
    assert [p.fix for p in problems if p.severity == "error"] == ["Did you mean 'hydro'?"]
    with pytest.raises(
        ModelInputError, match="No live quote is of a product that the market trades"
    ):
        in_memory(study, calibration={})["calibration_results"]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:study.yaml. A tail_probability")
def test_frames_give_the_same_weight():
    texts = {k: v.split() if isinstance(v, str) else v for k, v in tables().items()}
    frames = {name: pd.read_csv(io.StringIO("\n".join(rows))) for name, rows in texts.items()}
    quotes = pd.DataFrame({"product": ["SE-2030"], "bid": 217, "ask": 234})
    found = lastro.solve_equilibrium(
        year=2030, **frames, market=RULES, quotes=quotes, calibration={}
    )
    fit = found["calibration_results"][["value_low", "value", "value_high"]]
    assert list(fit.iloc[0]) == pytest.approx([0.1, 0.15, 0.2], abs=1e-6)
