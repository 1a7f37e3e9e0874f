"""Firm energy and firm capacity: what exists, what is required, and what each design adds."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from assets.dispatch.case import DispatchCase
from solvers.expansion.designs import Outcome


@dataclass(frozen=True)
class Balance:
    """Before any candidate. NaN stands for "does not apply"."""

    existing_mw: float = np.nan
    required_mw: float = np.nan

    @property
    def gap_mw(self) -> float:
        return self.required_mw - self.existing_mw


def firm_capacity(case: DispatchCase, margin: float) -> Balance:
    """In the tightest month, so that plant which arrives or retires counts only while it runs."""
    required_mw = margin * case.system.demand_mw.sum(axis=1).max(axis=1)
    firm_mw = case.plant_firm_capacity_mw.sum(axis=1) + case.reservoir_firm_capacity_mw.sum(axis=1)
    month = (required_mw - firm_mw).argmax()
    return Balance(float(firm_mw[month]), float(required_mw[month]))


def balance_row(outcome: Outcome, energy: Balance, capacity: Balance) -> dict[str, Any]:
    final, row = outcome.final, dict[str, Any]()
    for name, balance, share in (
        ("firm_energy", energy, final.candidates.firm_energy_share),
        ("firm_capacity", capacity, final.candidates.firm_capacity_share),
    ):
        row[f"existing_{name}_mw"] = balance.existing_mw + share @ final.candidates.existing_mw
        row[f"required_{name}_mw"] = balance.required_mw
        row[f"new_{name}_mw"] = share @ final.new_mw
    return row
