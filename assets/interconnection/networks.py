"""The dispatch's system with lines removed or added, and with what each network builds."""

from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd

from assets.common.step import StepContext
from assets.dispatch.case import DispatchCase
from assets.interconnection.markets import read_link
from solvers.arrays import Booleans, Floats, Integers, sum_by
from solvers.dispatch.month.system import Lines, System
from warehouse.study.settings.interconnection import IntegrationSettings
from warehouse.tables.rows_in_force import RowsInForce, data_months

_CHORDS = 16


@dataclass(frozen=True)
class Network:
    """`investment` is (month, zone). A reservoir not built stays in `system`, with no turbines."""

    name: str
    system: System
    investment: Floats
    reservoir_built: Booleans
    is_the_studys: bool


def build_networks(
    context: StepContext, case: DispatchCase, country: Integers, settings: IntegrationSettings
) -> list[Network]:
    """The separate network comes first."""
    system, own = case.system, case.system.lines
    removed = country[own.from_zone] != country[own.to_zone]
    if settings.remove_lines is not None:
        removed = _joining(system, settings.remove_lines)
    lines = {"separate": replace(own, max_mw=own.max_mw * ~removed), "integrated": own}
    links = context.table("interconnection_links")
    if settings.add_links and links[["from_zone", "to_zone"]].isin(system.zones).all(axis=1).any():
        lines["extended"] = _with_links(system, links)

    projects = context.table("integration_investments").assign(month=np.nan)
    months = data_months(case.periods, context.study.horizon(context.year)[-1])
    networks = []
    for name, network_lines in lines.items():
        built = projects[projects["network"] == name]
        costs = RowsInForce.by_month(built, ["project", "zone"], months)
        paying = costs.positions("zone", system.zones)
        investment = sum_by(costs.values("annual_cost") / 12, paying, len(system.zones))
        absent = set(projects["plant"].dropna()) - set(built["plant"])
        has_plant, has_reservoir = (
            np.array([item not in absent for item in items.names], bool)
            for items in (system.plants, system.reservoirs)
        )
        changed = replace(_only_built(system, has_plant, has_reservoir), lines=network_lines)
        same_lines = np.array_equal(network_lines.max_mw, own.max_mw) and name != "extended"
        networks.append(
            Network(name, changed, investment, has_reservoir, same_lines and not absent)
        )
    return networks


def _joining(system: System, pairs: tuple[tuple[str, str], ...]) -> Booleans:
    """Which lines join one of the pairs of zones, in either direction."""
    ends = zip(system.lines.from_zone, system.lines.to_zone, strict=True)
    wanted = [set(pair) for pair in pairs]
    return np.array([{system.zones[a], system.zones[b]} in wanted for a, b in ends], bool)


def _with_links(system: System, links: pd.DataFrame) -> Lines:
    links = links[links[["from_zone", "to_zone"]].isin(system.zones).all(axis=1)]
    added = []
    for row in links.itertuples():
        link = read_link(row)
        # The dispatch's losses are linear, so a curve becomes parallel lines, filled in order.
        chords = _CHORDS if link.loss_per_mw or link.smoothing_mw else 1
        sent_mw = np.linspace(0, min(link.max_mw, link.limit_mw), chords + 1)
        loss_shares = 1 - np.diff(link.received_mw(sent_mw)) / sent_mw[1]
        a, b = system.zones.index(row.from_zone), system.zones.index(row.to_zone)
        for loss in loss_shares:
            added += [(a, b, sent_mw[1], 0.0, loss), (b, a, sent_mw[1], 0.0, loss)]
    kept = ~_joining(system, tuple(zip(links["from_zone"], links["to_zone"], strict=True)))
    columns = []
    for field, new in zip(fields(Lines), zip(*added, strict=True), strict=True):
        old = getattr(system.lines, field.name)[..., kept]
        columns.append(np.hstack([old, np.broadcast_to(new, (*old.shape[:-1], len(new)))]))
    return Lines(*columns)


def _only_built(system: System, has_plant: Booleans, has_reservoir: Booleans) -> System:
    plants, reservoirs = system.plants, system.reservoirs
    return replace(
        system,
        plants=replace(plants, min_mw=plants.min_mw * has_plant, max_mw=plants.max_mw * has_plant),
        reservoirs=replace(
            reservoirs,
            min_generation_mw=reservoirs.min_generation_mw * has_reservoir,
            max_generation_mw=reservoirs.max_generation_mw * has_reservoir,
        ),
    )
