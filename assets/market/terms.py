"""A row with the columns of `warehouse.tables.contract_terms`, as a `Payoff`."""

from typing import Any

import numpy as np

from assets.market.holdings import Holdings
from assets.market.roster import given
from solvers.arrays import Floats
from solvers.errors import ModelInputError
from solvers.payoffs import Kind, Payoff, PlantOutput
from warehouse.study.names import plant_key
from warehouse.tables.contract_terms import OF_A_PLANT


class Payoffs:
    """Rows with the same terms get equal payoffs. A plant's arrays are (T, B or 1, S or 1)."""

    def __init__(self, holdings: Holdings) -> None:
        self._holdings, self._roster = holdings, holdings.roster
        self._plants: dict[tuple[str, float | None], PlantOutput] = {}

    def of(self, row: Any) -> Payoff:
        """Terms that the kind has no use for are ignored; the input checks warn of them."""
        kind, strike = given(row.kind) or "forward", given(row.strike)
        if kind in OF_A_PLANT:
            plant = self.plant(str(row.plant), given(row.plant_firm_mw))
            if kind == "availability":
                return Payoff(Kind.AVAILABILITY, strike, plant=plant)
            return Payoff(Kind.AS_PRODUCED, plant=plant)
        if kind == "incentivised":
            return Payoff(Kind.INCENTIVISED, discount=given(row.discount) or 0.0)
        upper = given(row.upper_strike) if kind == "collar" else None
        return Payoff() if kind == "forward" else Payoff(Kind(kind), strike, upper)

    def plant(self, name: str, firm_mw: float | None = None) -> PlantOutput:
        key = plant_key(name), firm_mw
        if key not in self._plants:
            mw, cost, owners = self.output(name)
            firm = self._firm_mw(name) if firm_mw is None else np.full(len(mw), float(firm_mw))
            if not firm.any():
                raise ModelInputError(f"The plant '{name}' has no firm energy. Give plant_firm_mw.")
            per_firm = np.divide(1, firm, out=0 * firm, where=firm > 0)[:, None, None]
            self._plants[key] = PlantOutput(name, mw * per_firm, cost, firm, owners)
        return self._plants[key]

    def output(self, name: str) -> tuple[Floats, Floats, dict[str, float]]:
        """The MW that it is paid for, their running cost per MWh, and its owners' shares."""
        roster, power, pooled = self._roster, self._holdings.power, self._holdings.pool
        parts, plants = [], roster.simulation.plants.named(name)
        for plant in plants:
            mw = power.output_mw(plant) + (pooled.received_by(plant) if pooled else 0)
            cost = plant.cost_per_mwh
            if cost is None:
                cost = roster.monthly(min(plant.owners, default=name), "variable_cost")
            parts.append((mw, cost[:, None, None], dict(plant.owners)))
        for index, member in enumerate(pooled.members if pooled else ()):
            if pooled and plant_key(member.name) == plant_key(name):
                if member.plant is None:
                    parts.append((pooled.pool.allocated_mw(index), np.zeros((1, 1, 1)), {}))
                parts = [(mw, cost, owners or dict(member.owners)) for mw, cost, owners in parts]
            elif pooled and not (member.plant and member.plant.owners):
                # Its owner's generation does not have it.
                for owner in (each for each in member.owners if plant_key(each) == plant_key(name)):
                    mw = pooled.pool.allocated_mw(index)
                    parts.append((mw, np.zeros((1, 1, 1)), {owner: 1.0}))
        if not parts:
            raise ModelInputError(
                f"'{name}' has no generation. Name a plant or generator that has."
            )
        total = sum((mw for mw, _, _ in parts), np.zeros((1, 1, 1)))
        spent = sum(mw * cost for mw, cost, _ in parts)
        owners: dict[str, float] = {}
        for mw, _, shares in parts:
            part = mw.mean() / total.mean() if total.any() else 1 / len(parts)
            owners |= {
                owner: owners.get(owner, 0) + part * share for owner, share in shares.items()
            }
        return total, np.divide(spent, total, out=0 * total, where=total != 0), owners

    def _firm_mw(self, name: str) -> Floats:
        pooled = self._holdings.pool
        members = (
            [m for m in pooled.members if plant_key(m.name) == plant_key(name)] if pooled else []
        )
        if members:
            return np.sum([member.yearly_firm_mw for member in members], axis=0)
        agents = [agent for agent in self._roster.names if plant_key(agent) == plant_key(name)]
        return self._roster.monthly(agents[0] if agents else name, "firm_energy_mw")
