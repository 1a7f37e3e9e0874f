"""A simulation that starts far from the storage that its policy was trained from."""

import math

import numpy as np

from assets.common.step import StepContext
from assets.dispatch.case import DispatchCase
from solvers.dispatch.sddp.policy import Policy
from solvers.dispatch.sddp.training import TrainingOptions, train
from warehouse.wording import listed

# Of a reservoir's maximum. Within it, the first months' states are among those trained on.
FAR_SHARE = 0.1
# Paths from any start mingle within two years.
_PATHS, _MONTHS = 2000, 24


def adapt_to_start(context: StepContext, case: DispatchCase, policy: Policy) -> None:
    """Cuts understate the cost at states that training never saw, so add some there."""
    reservoirs = case.system.reservoirs
    moved = np.abs(reservoirs.initial_storage_mw_month - case.trained_storage_mw_month)
    far = np.flatnonzero(moved > FAR_SHARE * reservoirs.max_storage_mw_month[0])
    if not (far.size and policy.needs_cuts):
        return
    context.note(
        f"initial_storage moves {listed(reservoirs.names[r] for r in far)} by over "
        f"{100 * FAR_SHARE:g} % of the maximum, so the policy gets {_PATHS:,} more paths."
    )
    limit = math.ceil(_PATHS / case.options.paths_per_pass)
    options = TrainingOptions(
        max_iterations=limit,
        seed=case.options.seed,
        paths_per_pass=case.options.paths_per_pass,
        gap_paths=0,
        samples_evenly=case.options.samples_evenly,
        trained_months=_MONTHS,
    )
    first, note = policy.iterations, "training from the new storage"
    train(policy, options, None, lambda done: context.progress(done.iteration - first, limit, note))
