"""Risk aversion fitted to quoted prices."""

from collections.abc import Iterator

from warehouse.report.blocks import Block, Field, Listing
from warehouse.report.charts import lines, one_per, points
from warehouse.report.deliveries import dated_products
from warehouse.report.results import Results
from warehouse.report.section import Section, no_period
from warehouse.tables.schema import PER_MWH
from warehouse.wording import listed, say

_PRODUCT, _PRICE = Field("product", "Product"), Field("price", "Price", PER_MWH)
_QUOTE = [Field("bid", "Bid", PER_MWH), Field("ask", "Ask", PER_MWH)]


def _headlines(results: Results) -> Iterator[str]:
    fitted = results.frame("FROM calibration_results ORDER BY parameter")
    weights = listed(
        say("{parameter} at {value:.3f}", parameter=row.parameter, value=row.value)
        for row in fitted.itertuples()
    )
    misfit = results.row("FROM calibration_summary").misfit
    if misfit >= 0.005:
        yield say(
            "With {weights}, the equilibrium misses the quotes by {misfit}.",
            weights=weights,
            misfit=results.price(misfit),
        )
    else:
        yield say("With {weights}, the equilibrium meets the quotes.", weights=weights)


def _calibration(results: Results) -> Iterator[Block]:
    fitted = results.frame("FROM calibration_results ORDER BY parameter")
    ends = [Field("value_low", "Fits as well from"), Field("value_high", "to")]
    yield Listing(
        "Fitted weights", fitted, [Field("parameter", "Weight"), Field("value", "Value"), *ends]
    )
    weight = Field("value", "Weight of CVaR")
    trials = results.frame(
        """FROM calibration_trials JOIN (SELECT product, bid, ask FROM calibration_residuals)
        USING (product) ORDER BY product, parameter, value"""
    )
    names = {"product": dated_products(results)}
    if len(fitted) == 1:
        curves = [Field("price_low", "Equilibrium price"), *_QUOTE]
        yield one_per(
            "Product",
            trials.replace(names),
            "product",
            lambda rows: lines("Price at each weight tried", rows, weight, _PRICE, curves),
        )
    else:
        misfit = Field("misfit", "Misfit", PER_MWH)
        yield one_per(
            "Weight",
            trials.drop_duplicates(["trial", "parameter"]),
            "parameter",
            lambda rows: points("Misfit of each trial", rows, weight, misfit),
        )
    yield Listing(
        "Quotes against the calibrated equilibrium",
        results.frame("FROM calibration_residuals")
        .replace(names)
        .fillna({"reachable_high": float("inf")}),
        [
            _PRODUCT,
            *_QUOTE,
            _PRICE,
            Field("residual", "Residual", PER_MWH),
            Field("reachable_low", "Reachable from", PER_MWH),
            Field("reachable_high", "to", PER_MWH),
        ],
        note="A quote out of reach points to the scenarios, not to risk aversion.",
    )


CALIBRATION = Section(
    title="Calibration",
    order=39,
    table="calibration_results",
    period=no_period,
    blocks=_calibration,
    headlines=_headlines,
)
