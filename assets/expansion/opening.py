"""What the opening calendars leave of themselves in a market of one year."""

from dataclasses import dataclass, replace

from solvers.equilibrium.market import Market
from solvers.equilibrium.opening import Calendar
from solvers.equilibrium.parts import Agent, Role


@dataclass(frozen=True)
class Opening:
    """The calendars run from `first_year`. Every market is of `target_year`, if there is one."""

    first_year: int
    target_year: int | None

    def applied_to(self, market: Market) -> Market:
        """Each consumer may have moved as much as the years until then allow, at no cost."""
        [year] = market.horizon.years
        agents = (replace(a, calendar=self._by(year, a)) for a in market.agents)
        return replace(market, agents=tuple(agents))

    def _by(self, market_year: int, agent: Agent) -> Calendar:
        rules, year = agent.calendar, self.target_year or market_year
        if agent.role == Role.FREE:
            is_held = year - self.first_year < rules.notice_years[0]
            return Calendar(notice_years=(float(is_held),))
        open_years = year + 1 - max(self.first_year, rules.eligible_from)
        if open_years <= 0:
            return Calendar(eligible_from=market_year + 1)
        return Calendar(most_leaving_share=(min(open_years * rules.most_leaving_share[0], 1.0),))
