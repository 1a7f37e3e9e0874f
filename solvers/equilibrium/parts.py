"""What a contract market is made of. Units and shapes are as in `market.py`."""

from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property

import numpy as np

from solvers.arrays import Floats
from solvers.equilibrium.opening import Calendar
from solvers.equilibrium.responses import LoadStep
from solvers.payoffs import FORWARD, Payoff


class Role(StrEnum):
    GENERATOR = "generator"
    DISTRIBUTOR = "distributor"
    CAPTIVE = "captive"
    ELIGIBLE = "eligible"
    FREE = "free"
    TRADER = "trader"


# Sellers have no load, so only the firm-energy limit binds them. Buyers are under the obligation.
SELLERS = (Role.GENERATOR, Role.TRADER)
BUYERS = (Role.DISTRIBUTOR, Role.ELIGIBLE, Role.FREE)


@dataclass(frozen=True, eq=False)
class Horizon:
    """Consecutive periods: the calendar year and the hours of each (T,).

    `month` numbers each one's month from 0. Without it, the periods are the months.
    """

    calendar_year: np.ndarray
    hours: Floats
    discount_rate: float = 0.0
    month: np.ndarray | None = None

    @cached_property
    def months(self) -> np.ndarray:
        return np.arange(len(self.hours)) if self.month is None else self.month

    @cached_property
    def in_month(self) -> Floats:
        """(M, T): 1 where the period belongs to the month."""
        return np.equal.outer(np.unique(self.months), self.months).astype(float)

    @cached_property
    def monthly_mean(self) -> Floats:
        """(M, T): like `yearly_mean`."""
        hours = self.in_month * self.hours
        return hours / hours.sum(axis=1, keepdims=True)

    @cached_property
    def years(self) -> list[int]:
        return sorted({int(year) for year in self.calendar_year})

    @cached_property
    def in_year(self) -> Floats:
        """(Y, T): 1 where the month belongs to the year."""
        return np.equal.outer(self.years, self.calendar_year).astype(float)

    @cached_property
    def yearly_mean(self) -> Floats:
        """(Y, T): multiplying by it turns monthly MW into each year's hour-weighted mean."""
        hours = self.in_year * self.hours
        return hours / hours.sum(axis=1, keepdims=True)

    @cached_property
    def discount(self) -> Floats:
        return (1 + self.discount_rate) ** (-self.months / 12)

    @cached_property
    def discounted_hours(self) -> Floats:
        return self.discount * self.hours

    @cached_property
    def yearly_hours(self) -> Floats:
        """(Y,): the discounted hours of each year."""
        return self.in_year @ self.discounted_hours

    def yearly_energy(self, monthly_mw: Floats | float) -> Floats:
        """Monthly MW (..., T) as each year's discounted MWh (..., Y)."""
        return (monthly_mw * self.discounted_hours) @ self.in_year.T


@dataclass(frozen=True, eq=False, kw_only=True)
class Agent:
    """A market participant.

    `zone` indexes the spot prices at which its load settles.
    A consumer has `load_mw` (T,) and, where the market has one, a `distributor` (an agent index).
    A generator has `firm_energy_mw` and `mean_output_mw` (Y,), and the discounted `spot_revenue`
    and `running_cost` of its plants (Y, S). Fields that a role lacks hold zeros.
    `max_buy_mw` and `max_sell_mw` (Y,) bound its mean new contracts; NaN is the role's default.
    `made_whole` (Y,) is the expected part of its revenue, or of its cost, that makes plants whole.
    """

    name: str
    role: Role
    zone: int
    cvar_weight: float
    tail_probability: float
    load_mw: Floats
    firm_energy_mw: Floats
    spot_revenue: Floats
    running_cost: Floats
    distributor: int | None = None
    mean_output_mw: Floats | float = 0.0
    max_buy_mw: Floats | float = np.nan
    max_sell_mw: Floats | float = np.nan
    steps: tuple[LoadStep, ...] = ()
    made_whole: Floats | float = 0.0
    calendar: Calendar = field(default_factory=Calendar)

    @property
    def side(self) -> float:
        """The sign of its usual position."""
        return -1.0 if self.role in SELLERS else 1.0


@dataclass(frozen=True, eq=False)
class Product:
    """One unit pays `payoff` on `shape` MW (T,) in `zone`. Nobody holds over `max_mw` units.

    `sellers` names the agents who may sell incentivised energy.
    """

    name: str
    zone: int
    shape: Floats
    payoff: Payoff = FORWARD
    max_mw: float = np.inf
    sellers: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class LegacyContract:
    """A contract already signed: a mean `mw` (Y,) between two agent indices, delivered in `zone`.

    `shape` (T,) spreads that over each year's periods, with a mean of 1.
    """

    seller: int
    buyer: int
    mw: Floats
    price: float
    zone: int
    payoff: Payoff = FORWARD
    shape: Floats | float = 1.0
