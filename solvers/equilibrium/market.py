"""What a contract market is made of.

Quantities are average MW and prices are currency per MWh. Array shapes are written with
Z zones, T months, Y calendar years, S scenarios and K products.
"""

from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

import numpy as np

from solvers.risk import Array


class Role(StrEnum):
    GENERATOR = "generator"
    DISTRIBUTOR = "distributor"
    CAPTIVE = "captive"
    ELIGIBLE = "eligible"
    FREE = "free"


@dataclass(frozen=True, eq=False)
class Horizon:
    """Consecutive months: the calendar year and the hours of each (T,)."""

    calendar_year: np.ndarray
    hours: Array
    discount_rate: float = 0.0

    @cached_property
    def years(self) -> list[int]:
        return sorted({int(year) for year in self.calendar_year})

    @cached_property
    def in_year(self) -> Array:
        """(Y, T): 1 where the month belongs to the year."""
        return np.equal.outer(self.years, self.calendar_year).astype(float)

    @cached_property
    def yearly_mean(self) -> Array:
        """(Y, T): multiplying by it turns monthly MW into each year's hour-weighted mean."""
        hours = self.in_year * self.hours
        return hours / hours.sum(axis=1, keepdims=True)

    @cached_property
    def discount(self) -> Array:
        return (1 + self.discount_rate) ** (-np.arange(len(self.hours)) / 12)

    @cached_property
    def discounted_hours(self) -> Array:
        return self.discount * self.hours


@dataclass(frozen=True, eq=False)
class Agent:
    """A market participant.

    `zone` indexes the spot prices at which its load, and the legacy contracts it buys, settle.
    A consumer has `load_mw` (T,) and, where the market has one, a `distributor` (an agent index).
    A generator has `firm_energy_mw` (Y,), and the discounted `spot_revenue` and `running_cost`
    of its plants over the horizon (S,). Fields that a role lacks hold zeros.
    """

    name: str
    role: Role
    zone: int
    cvar_weight: float
    tail_probability: float
    load_mw: Array
    firm_energy_mw: Array
    spot_revenue: Array
    running_cost: Array
    distributor: int | None = None


@dataclass(frozen=True, eq=False)
class Product:
    """A forward contract. One unit delivers `shape` MW (T,) in `zone`."""

    name: str
    zone: int
    shape: Array


@dataclass(frozen=True, eq=False)
class LegacyContract:
    """A flat contract that a distributor already holds: `mw` (Y,), between two agent indices."""

    seller: int
    buyer: int
    mw: Array
    price: float


@dataclass(frozen=True, eq=False)
class Market:
    """Everything an equilibrium depends on. `spot_prices` is (Z, T, S), within floor and cap."""

    horizon: Horizon
    zones: tuple[str, ...]
    spot_prices: Array
    probabilities: Array
    agents: tuple[Agent, ...]
    products: tuple[Product, ...]
    legacy: tuple[LegacyContract, ...] = ()
    contracting_obligation: bool = False
    firm_energy_limit: bool = False
    migration: bool = True

    def with_role(self, *roles: Role) -> list[int]:
        return [index for index, agent in enumerate(self.agents) if agent.role in roles]

    @cached_property
    def month_values(self) -> Array:
        """(Z, T, S): what 1 MW in a zone and month is worth at spot, discounted."""
        return self.spot_prices * self.horizon.discounted_hours[:, None]

    @cached_property
    def shapes(self) -> Array:
        """(K, T): the MW that one unit of each product delivers."""
        return np.array([product.shape for product in self.products])

    @cached_property
    def product_values(self) -> Array:
        """(K, S): what one unit of each product is worth at spot, discounted."""
        return np.array([each.shape @ self.month_values[each.zone] for each in self.products])

    @cached_property
    def product_mwh(self) -> Array:
        """(K,): the discounted energy of one unit, so that it costs price × this."""
        return self.shapes @ self.horizon.discounted_hours

    @cached_property
    def expected_spot(self) -> Array:
        """(K,): the mean spot price over each product's deliveries."""
        return self.product_values @ self.probabilities / self.product_mwh

    @cached_property
    def loads_mw(self) -> Array:
        """(agents, T)."""
        return np.array([agent.load_mw for agent in self.agents])

    @cached_property
    def legacy_mw(self) -> Array:
        """(contracts, Y): the legacy book as signed."""
        book = [contract.mw for contract in self.legacy]
        return np.array(book).reshape(len(book), len(self.horizon.years))
