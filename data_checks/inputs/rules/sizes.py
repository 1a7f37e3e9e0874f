"""Tables whose sizes do not fit each other, as when one is in MWh a month or in kW.

Each limit lies between the ratios that real systems have and those that a wrong unit gives.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from data_checks.inputs.rule import rule
from warehouse.errors import Problem
from warehouse.ingest.source import setting
from warehouse.ingest.study_inputs import StudyInputs
from warehouse.ingest.tabular.units import IMPLAUSIBLE_MW
from warehouse.wording import number

_PLANTS = ("reservoirs", "thermal", "renewables")
_FIX = (
    "One of them may be in another unit: MWh a month are 730 times MW, and kW 1,000 times. "
    f"State it in the header, or set {setting('unit')}"
)


@dataclass(frozen=True)
class _Size:
    """`what` completes a sentence, as in "is 730 times its capacity".

    `origin` looks up its file and row, which only a problem needs.
    """

    what: str
    value: float
    origin: Callable[[], tuple[str, int]]
    unit: str = "MW"

    def __str__(self) -> str:
        return f"{self.what}, {number(self.value)} {self.unit} in {self.origin()[0]},"

    def problem(self, message: str, fix: str, risk: str | None = "unusual_sizes") -> Problem:
        return Problem(message[0].upper() + message[1:], fix, *self.origin(), "warning", risk)


def _sizes(
    inputs: StudyInputs, what: str, table: str, value: str, by: str = "''", unit: str = "MW"
) -> dict[str, _Size]:
    """The aggregate `value` of a table for each name in the column `by`, where it is above 0."""
    rows = inputs.connection.execute(
        f"SELECT {by}, {value} AS size, min(rowid) FROM {table} "
        "GROUP BY 1 HAVING size > 0 ORDER BY 1"
    ).fetchall()

    def origin(position: int) -> tuple[str, int]:
        query = f"SELECT source_file, source_row FROM {table} WHERE rowid = {position}"
        return inputs.connection.execute(query).fetchall()[0]

    return {
        name: _Size(what.format(name), size, partial(origin, at), unit) for name, size, at in rows
    }


def _total(what: str, *parts: dict[str, _Size]) -> _Size | None:
    """Placed at its largest part, which is the likeliest to be wrong."""
    sizes = [size for part in parts for size in part.values()]
    if not sizes:
        return None
    largest = max(sizes, key=lambda size: size.value)
    return _Size(what, sum(size.value for size in sizes), largest.origin, largest.unit)


def _compare(
    size: _Size | None, other: _Size | None, most: float, least: float = 0, doubted: float = 0
) -> Iterator[Problem]:
    """`size` must be from `least` to `most` times `other`. Below `doubted` it may yet be right."""
    if not size or not other or max(least, doubted) <= (ratio := size.value / other.value) <= most:
        return
    large, small = (size, other) if size.value > other.value else (other, size)
    message = f"{large} is {large.value / small.value:,.0f} times {small}".rstrip(",")
    yield size.problem(message, _FIX, None if least <= ratio <= most else "unusual_sizes")


def _compare_each(
    sizes: dict[str, _Size], others: dict[str, _Size], most: float, doubted: float = 0
) -> Iterator[Problem]:
    for name, size in sizes.items():
        yield from _compare(size, others.get(name), most, doubted=doubted)


def _mean_mw(inputs: StudyInputs, what: str, table: str, by: str) -> dict[str, _Size]:
    return _sizes(inputs, what, table, "avg(mw)", by)


def _capacities(inputs: StudyInputs) -> list[dict[str, _Size]]:
    return [
        _sizes(inputs, "the capacity of '{}'", "reservoirs", "max(max_generation_mw)", "reservoir"),
        *(_sizes(inputs, "", table, "max(max_mw)", "plant") for table in _PLANTS[1:]),
        _sizes(inputs, "", "small_plants", "max(mw)", "plant"),
    ]


def _demand(inputs: StudyInputs) -> _Size | None:
    return _total("the system's demand", _mean_mw(inputs, "", "demand", "zone"))


@rule("consistency", "inflows", "reservoirs", "recent_inflows")
def inflows_fit_the_turbines(inputs: StudyInputs) -> Iterator[Problem]:
    inflows = _mean_mw(inputs, "the mean inflow of '{}'", "inflows", "reservoir")
    capacities = _capacities(inputs)[0]
    inflows = {name: size for name, size in inflows.items() if name in capacities}
    capacity = _total("the reservoirs' capacity", capacities)
    in_all = list(_compare(_total("the mean inflow", inflows), capacity, 10, 1 / 100))
    yield from in_all or _compare_each(inflows, capacities, 30)
    recent = _mean_mw(inputs, "the recent inflow of '{}'", "recent_inflows", "reservoir")
    first = _sizes(
        inputs, "first_inflow_mw of '{}'", "reservoirs", "max(first_inflow_mw)", "reservoir"
    )
    for latest in (recent, first) if not in_all else ():
        yield from _compare_each(latest, inflows, 50, 1 / 200)


@rule("consistency", "reservoirs")
def storage_fits_the_turbines(inputs: StudyInputs) -> Iterator[Problem]:
    """The largest real reservoirs hold about three years of their plants' full output."""
    what, value = "the storage of '{}'", "max(max_storage_mw_month)"
    storage = _sizes(inputs, what, "reservoirs", value, "reservoir", "MW-month")
    yield from _compare_each(storage, _capacities(inputs)[0], 100)


@rule("consistency", "demand", *_PLANTS, "candidates", "generation")
def demand_fits_the_plants(inputs: StudyInputs) -> Iterator[Problem]:
    if not inputs.study.runs_dispatch:
        return
    built, demand = _capacities(inputs), _demand(inputs)
    candidates = _sizes(inputs, "", "candidates", "max(max_mw)", "candidate")
    yield from _compare(demand, _total("the plants' capacity", *built, candidates), 10)
    yield from _compare(demand, _total("the plants' capacity", *built), float("inf"), 1 / 100)


@rule("consistency", "load", "generation", "agents", "demand", *_PLANTS, "legacy_contracts")
def load_fits_the_supply(inputs: StudyInputs) -> Iterator[Problem]:
    """A study may hold a small part of a market, so only a wide gap is in doubt."""
    loads = _mean_mw(inputs, "the load of '{}'", "load", "agent")
    load = _total("the consumers' load", loads)
    contracts = _sizes(inputs, "", "legacy_contracts", "max(mw)", "buyer")
    found = [
        *_compare(load, _supply(inputs), 50, doubted=1 / 200),
        *_compare(load, _demand(inputs), 30),
        *_compare(_total("the volume of legacy contracts", contracts), load, 50),
    ]
    yield from found[:1]


@rule("consistency", "demand", "generation", "agents")
def shared_demand_fits_the_supply(inputs: StudyInputs) -> Iterator[Problem]:
    demand, shares = (
        _demand(inputs),
        _total("", _sizes(inputs, "", "agents", "max(load_share)", "agent")),
    )
    if demand and shares and not inputs.study.runs_dispatch:
        load = _Size("the agents' share of demand", demand.value * shares.value, demand.origin)
        yield from _compare(load, _supply(inputs), 50, doubted=1 / 200)


def _supply(inputs: StudyInputs) -> _Size | None:
    generation = _mean_mw(inputs, "", "generation", "agent")
    if inputs.study.runs_dispatch:
        return _total("the supply", generation, *_capacities(inputs))
    # A plant that is seldom dispatched still has its firm energy to sell.
    return _total("the generators' supply", _firm_energy(inputs) | generation)


def _firm_energy(inputs: StudyInputs) -> dict[str, _Size]:
    return _sizes(inputs, "the firm energy of '{}'", "agents", "max(firm_energy_mw)", "agent")


@rule("consistency", "agents", "generation", *_PLANTS)
def firm_energy_fits_the_generation(inputs: StudyInputs) -> Iterator[Problem]:
    firm = _firm_energy(inputs)
    if not firm:
        return
    mean = _mean_mw(inputs, "the mean generation of '{}'", "generation", "agent")
    yield from _compare_each(mean, firm, 30)
    if not inputs.study.runs_dispatch:
        # A peaking plant's mean may be near 0, but not the most that it ever generates.
        most = _sizes(inputs, "the highest generation of '{}'", "generation", "max(mw)", "agent")
        yield from _compare_each(most, firm, float("inf"), 1 / 100)
    elif not mean:
        capacity = _total("the plants' capacity", *_capacities(inputs))
        yield from _compare(_total("the generators' firm energy", firm), capacity, 30)


@rule("consistency", "trade_demand", "trade_units")
def trade_demand_fits_its_units(inputs: StudyInputs) -> Iterator[Problem]:
    demand = _total("the countries' demand", _mean_mw(inputs, "", "trade_demand", "country"))
    units = _sizes(inputs, "", "trade_units", "max(max_mw)", "country || '/' || unit")
    yield from _compare(demand, _total("the units' capacity", units), 10)


@rule("consistency", "prices")
def prices_fit_their_cap(inputs: StudyInputs) -> Iterator[Problem]:
    cap = inputs.study.market.price_cap
    cap = max(cap.values(), default=None) if isinstance(cap, dict) else cap
    prices = _sizes(inputs, "the mean price of '{}'", "prices", "avg(price)", "zone", "per MWh")
    for price in prices.values():
        if cap and price.value > 30 * cap > 0:
            message = (
                f"The cap is {number(cap)}, but {price} is {price.value / cap:,.0f} times that"
            )
            fix = f"If it is in another unit, state that in the header, or set {setting('unit')}"
            yield price.problem(message, fix)


@rule("consistency", "demand")
def demand_could_be_real(inputs: StudyInputs) -> Iterator[Problem]:
    for size in _sizes(inputs, "The demand of '{}'", "demand", "max(mw)", "zone").values():
        if size.value > IMPLAUSIBLE_MW:
            fix = f"If its unit is another or its decimal mark is lost, set {setting('scale')}"
            yield size.problem(f"{size} is more than any country's", fix)
