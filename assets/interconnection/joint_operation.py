"""Each network dispatched on the same scenarios, and the comparison as rows."""

from dataclasses import dataclass, replace

import numpy as np

from assets.common.long_tables import RowBatches
from assets.common.step import StepContext
from assets.dispatch.case import DispatchCase
from assets.dispatch.far_start import adapt_to_start
from assets.dispatch.policy_tables import stored_policy
from assets.interconnection.accounts import OWN_COSTS, country_accounts
from assets.interconnection.networks import Network
from data_checks.results.interconnection import NetworkChange
from solvers.arrays import Floats, Integers, standard_error, sum_by
from solvers.dispatch.month.policy import DispatchPolicy
from solvers.dispatch.month.simulation import simulate
from solvers.dispatch.sddp.training import train

_SCENARIOS_AT_ONCE = 250


@dataclass(frozen=True)
class Dispatched:
    """`accounts` are (scenario, month, country)."""

    network: Network
    accounts: dict[str, Floats]
    accounting_error: float
    lower_bound: float
    gap: float
    converged: bool

    def present_value(self, account: str) -> Floats:
        """The region's, by scenario."""
        return self.accounts[account].sum(axis=2) @ self.network.system.discount

    def change_to(self, after: "Dispatched") -> NetworkChange:
        return NetworkChange(
            f"from the {self.network.name} network to the {after.network.name}",
            self.present_value("net_cost") - after.present_value("net_cost"),
            self.present_value("penalty_cost") - after.present_value("penalty_cost"),
            # Each policy costs up to its gap more than the best, so their errors partly cancel.
            max(abs(run.gap * run.lower_bound) for run in (self, after)),
        )


def dispatch_network(
    context: StepContext,
    case: DispatchCase,
    network: Network,
    country: Integers,
    share: float,
    is_pooled_here: bool,
) -> Dispatched:
    """If `is_pooled_here`, the study's policy runs plants that `case` lacks, and is of no use."""
    if network.is_the_studys and not is_pooled_here:
        # Read for its checks, which a policy alone does not carry.
        context.table("dispatch_summary")
        policy, training = stored_policy(context, replace(case, system=network.system))
        adapt_to_start(context, case, policy)
    else:
        policy = DispatchPolicy(network.system, case.uncertainty, case.risk, case.threads)
        note, limit = f"training the {network.name} network", case.options.max_iterations
        training = train(
            policy,
            case.options,
            on_iteration=lambda it: context.progress(it.iteration, limit, note),
        )
    bound, gap = training.lower_bound, training.gap
    converged = training.converged or training.has_followed(case.options.steady_bound)

    parts = []
    for first in range(0, len(case.scenarios), _SCENARIOS_AT_ONCE):
        some = slice(first, first + _SCENARIOS_AT_ONCE)
        scenarios = case.scenarios.part(some)
        parts.append(country_accounts(network, simulate(policy, scenarios), country, share))
    accounts = {name: np.concatenate([part[name] for part, _ in parts]) for name in parts[0][0]}
    return Dispatched(network, accounts, max(e for _, e in parts), bound, gap, converged)


class IntegrationRows:
    def __init__(
        self, context: StepContext, case: DispatchCase, names: np.ndarray, country: Integers
    ) -> None:
        self.batches, self._names, self._country = RowBatches(), names, country
        system = case.system
        years, year = np.unique([period.year for period in case.periods], return_inverse=True)
        # Rows of these weights sum months into years, and average them by their hours.
        self._in_year = np.eye(len(years))[:, year]
        self._hours, self._discount = system.block_hours.sum(axis=1), system.discount
        self._years = {
            "calendar_year": years[:, None],
            "in_horizon": np.isin(years, context.study.horizon(context.year))[:, None],
        }
        demand_mw = sum_by(system.demand_mw.transpose(0, 2, 1), country, len(names)).max(axis=1)
        self._peak_mw = (self._in_year[..., None] * demand_mw).max(axis=1)

    def add_accounts(self, run: Dispatched) -> None:
        yearly = {name: self._in_year @ a.mean(axis=0) for name, a in run.accounts.items()}
        hours = (self._in_year @ self._hours)[:, None]
        self.batches.add(
            "integration_accounts",
            network=run.network.name,
            country=self._names,
            **self._years,
            months=self._in_year.sum(axis=1, keepdims=True).astype(int),
            generation_mw=yearly.pop("generation_mwh") / hours,
            deficit_mw=yearly.pop("deficit_mwh") / hours,
            capacity_mw=self._in_year * self._hours @ self._capacity_mw(run) / hours,
            peak_demand_mw=self._peak_mw,
            **yearly,
        )

    def add_summary(self, base: Dispatched, run: Dispatched) -> None:
        saving = base.present_value("net_cost") - run.present_value("net_cost")
        self.batches.add(
            "integration_summary",
            network=run.network.name,
            months=len(self._hours),
            total_cost=run.present_value("net_cost").mean(),
            saving=saving.mean(),
            saving_standard_error=standard_error(saving),
            annual_saving=self._level(saving.mean()),
            lower_bound=run.lower_bound,
            gap=run.gap,
            converged=run.converged,
        )

    def add_benefits(self, base: Dispatched, run: Dispatched) -> None:
        rise = {name: run.accounts[name] - base.accounts[name] for name in run.accounts}

        def benefits(weights: Floats) -> dict[str, Floats]:
            summed = {name: weights @ values for name, values in rise.items()}
            mean = {name: values.mean(axis=0) for name, values in summed.items()}
            return {
                "gross_saving": -np.sum([mean[name] for name in OWN_COSTS], axis=0),
                **{name: mean[name] for name in ("import_payments", "export_income", "rent_share")},
                "net_benefit": -mean["net_cost"],
                "net_benefit_standard_error": standard_error(summed["net_cost"], axis=0),
            }

        key, present = (
            {"network": run.network.name, "country": self._names},
            benefits(self._discount),
        )
        self.batches.add(
            "integration_yearly_benefits", **key, **self._years, **benefits(self._in_year)
        )
        shares, peak_mw = self._hours / self._hours.sum(), self._peak_mw.max(axis=0)
        capacity_mw = shares @ self._capacity_mw(run)
        self.batches.add(
            "integration_benefits",
            **key,
            **present,
            annual_net_benefit=self._level(present["net_benefit"]),
            generation_change_mw=rise["generation_mwh"].mean(axis=0).sum(axis=0)
            / self._hours.sum(),
            capacity_change_mw=capacity_mw - shares @ self._capacity_mw(base),
            capacity_over_peak=capacity_mw / np.where(peak_mw > 0, peak_mw, np.nan),
        )

    def _level(self, present_value: Floats) -> Floats:
        return 12 * present_value / self._discount.sum()

    def _capacity_mw(self, run: Dispatched) -> Floats:
        plants, reservoirs = run.network.system.plants, run.network.system.reservoirs
        mw = np.hstack([plants.max_mw, reservoirs.max_generation_mw])
        return sum_by(mw, self._country[np.append(plants.zone, reservoirs.zone)], len(self._names))
