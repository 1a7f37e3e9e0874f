"""The top level of `study.yaml`."""

import re
import sys
import zoneinfo
from datetime import date
from pathlib import Path
from typing import Annotated, NamedTuple

from pydantic import Field, field_validator

from warehouse.errors import suggest
from warehouse.study.settings.congestion import CongestionSettings
from warehouse.study.settings.correction import CorrectionSettings
from warehouse.study.settings.curve import CurveSettings
from warehouse.study.settings.deck import DeckSettings
from warehouse.study.settings.dispatch import DispatchSettings
from warehouse.study.settings.expansion import ExpansionSettings
from warehouse.study.settings.inputs import InputSource
from warehouse.study.settings.interconnection import IntegrationSettings, InterconnectionSettings
from warehouse.study.settings.legacy import LegacySettings
from warehouse.study.settings.market import MarketSettings
from warehouse.study.settings.portfolio import CalibrationSettings, PortfolioSettings
from warehouse.study.settings.prudential import PrudentialSettings
from warehouse.study.settings.risks import RISKS
from warehouse.study.settings.schedule import checked_schedule
from warehouse.study.settings.section import STUDY_NAME, Section, sorted_once
from warehouse.study.settings.sweeps import Sweep
from warehouse.study.settings.trade import TradeSettings
from warehouse.tables.interconnection_inputs import MARKET_TABLES
from warehouse.tables.newave import DECK_TABLES
from warehouse.tables.system_inputs import POOLED_FROM

WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|(com|lpt)[1-9¹²³]) *(\..*)?", re.IGNORECASE)
FIRST_YEAR, LAST_YEAR = 1950, 2100


class Origin(NamedTuple):
    """What a study has from elsewhere than its own file."""

    # Where the warehouse keeps the overrides of a variant that `--set` has named.
    variant_file: Path | None = None
    # That file's text, if the variant has just been made.
    variant_text: str | None = None
    # Keys that were set for this run alone.
    overridden: tuple[str, ...] = ()


class Study(Section):
    name: str = Field(description="Names the study in every result; unique in a warehouse")
    description: str = Field(
        "",
        max_length=2000,
        exclude=True,
        description="Shown under the title in the terminal, the report and exports",
    )
    extends: str | None = Field(
        None,
        exclude=True,
        description="Another study's file, whose keys this one [overrides](routine.md#variants)",
    )
    years: tuple[Annotated[int, Field(ge=FIRST_YEAR, le=LAST_YEAR)], ...] = Field(
        min_length=1, description="Years to solve, each a partition of its own"
    )
    currency: str = Field("", description="Label of money amounts; nothing is converted")
    horizon_years: int = Field(1, ge=1, le=30, description="Years that each partition covers")
    start_month: int = Field(
        1,
        ge=1,
        le=12,
        description="Month of its year in which each partition starts; the horizon still ends in "
        "December",
    )
    newave: str | None = Field(
        None,
        min_length=1,
        description="A NEWAVE deck's folder or zip, or a glob of which the latest is taken. It "
        "supplies every key and table of its own that the study does not state",
    )
    inputs: dict[str, InputSource] = Field(
        default={}, description="Each table's path, paths or glob, relative to the study file"
    )
    accept: tuple[str, ...] = Field(
        default=(),
        description="The [risks](#accept) that are taken with a warning, and not refused",
    )
    deck: DeckSettings = Field(
        default=DeckSettings(), description="Changes to the load and small plants of `newave`"
    )
    dispatch: DispatchSettings = Field(
        default=DispatchSettings(), description="Stochastic dispatch"
    )
    market: MarketSettings = Field(
        default=MarketSettings(), description="Spot and contract markets"
    )
    correction: CorrectionSettings = Field(
        default=CorrectionSettings(), description="The spread of spot prices, from past errors"
    )
    legacy: LegacySettings = Field(default=LegacySettings(), description="Legacy contracts")
    sweeps: tuple[Sweep, ...] = Field(default=(), description="Market settings to vary")
    curve: CurveSettings = Field(default=CurveSettings(), description="The market curve")
    calibration: CalibrationSettings | None = Field(None, description="Risk aversion from quotes")
    portfolio: PortfolioSettings | None = Field(None, description="One agent's book and hedge")
    prudential: PrudentialSettings | None = Field(
        None, description="VaR and leverage from M+0 to M+6; not CCEE's own calculation"
    )
    expansion: ExpansionSettings = Field(default=ExpansionSettings(), description="Expansion")
    trade: TradeSettings | None = Field(None, description="Cross-border trade")
    interconnection: InterconnectionSettings | None = Field(None, description="The value of a line")
    congestion: CongestionSettings | None = Field(None, description="Congestion auctions")
    schedule: str | None = Field(
        None, exclude=True, description="When `lastro ui` runs the study, as five cron fields"
    )
    timezone: str = Field(
        "UTC", exclude=True, description="Time zone of `schedule`, such as America/Sao_Paulo"
    )
    retention_days: float | None = Field(
        None,
        ge=0,
        le=100_000,
        exclude=True,
        description="Days for which results are kept after they are replaced; for ever if unset",
    )

    _path: Path = Path("study.yaml")
    _extended: tuple[Path, ...] = ()
    _origin: Origin = Origin()

    @property
    def path(self) -> Path:
        """The file that the study's paths start from: its own, or a named variant's base."""
        return self._path

    @property
    def extended(self) -> tuple[Path, ...]:
        """The files that it extends, the nearest first."""
        return self._extended

    @property
    def origin(self) -> Origin:
        return self._origin

    @property
    def defined_in(self) -> Path:
        """The file that gives the study when it is loaded."""
        return self._origin.variant_file or self._path

    def located_at(
        self, path: Path, extended: tuple[Path, ...] = (), origin: Origin | None = None
    ) -> "Study":
        located = self.model_copy()
        located._path, located._extended, located._origin = path, extended, origin or Origin()
        return located

    @property
    def deck_path(self) -> Path | None:
        """`load_study` has made `newave` a plain path, which is no glob."""
        return self.path.parent / self.newave if self.newave else None

    def takes_from_deck(self, table: str) -> bool:
        """Such a table may have no rows."""
        return bool(self.newave) and table in DECK_TABLES and table not in self.inputs

    def derives(self, table: str) -> bool:
        """Whether the table is pooled from the study's own cascade. It may have no rows."""
        source = POOLED_FROM.get(table)
        if source not in self.inputs or table in self.inputs:
            return False
        if source == "cascade":
            # Inflows that follow the plants need an `inflow_scale` for those that join later.
            scales = table == "reservoir_flows" and "cascade_energy" not in self.inputs
            is_own = "reservoirs" in self.inputs and not (scales and self.derives("inflows"))
            return not (self.newave or is_own)
        return self.has("cascade")

    def has(self, *tables: str) -> bool:
        """Whether the study supplies all of these input tables."""
        return all(t in self.inputs or self.takes_from_deck(t) or self.derives(t) for t in tables)

    def horizon(self, year: int) -> range:
        """The calendar years that the partition of `year` covers."""
        return range(year, year + self.horizon_years)

    def periods(self, year: int) -> list[date]:
        """The first day of each month that the partition of `year` covers."""
        months = [date(each, month, 1) for each in self.horizon(year) for month in range(1, 13)]
        return months[self.start_month - 1 :]

    def months_from_start(self, year: int, count: int) -> list[date]:
        """They may run past the horizon."""
        numbers = range(self.start_month - 1, self.start_month - 1 + count)
        return [date(year + number // 12, number % 12 + 1, 1) for number in numbers]

    @property
    def runs_dispatch(self) -> bool:
        """Whether prices come from our dispatch; imported prices take its place."""
        return self.has("demand") and not self.has("prices")

    @property
    def has_spot_prices(self) -> bool:
        return self.has("prices") or self.runs_dispatch

    @property
    def has_portfolio(self) -> bool:
        return self.portfolio is not None or self.has("book") or self.has("proposed_deals")

    @property
    def integration(self) -> IntegrationSettings | None:
        """As stated, or as links imply: at fixed water values, theirs can be far too high."""
        if self.interconnection is None:
            return None
        if (stated := self.interconnection.integration) is not None:
            return stated or None
        is_implied = (
            self.has("interconnection_links")
            and (self.newave or self.has("demand", "reservoirs"))
            and not any(map(self.has, ("prices", *MARKET_TABLES)))
            and "fixed_water_values" not in self.accept
        )
        return IntegrationSettings(remove_lines=()) if is_implied else None

    @field_validator("name")
    @classmethod
    def _is_safe_name(cls, name: str) -> str:
        if not STUDY_NAME.fullmatch(name):
            raise ValueError(
                f"{name!r} cannot name a study. Use up to 100 letters, digits, spaces, '-', '_' "
                "and '.', beginning and ending with a letter or digit"
            )
        if sys.platform == "win32" and WINDOWS_DEVICE.fullmatch(name):
            raise ValueError(f"{name!r} cannot name a folder on Windows. Use another name")
        return name

    @field_validator("description", mode="before")
    @classmethod
    def _as_one_paragraph(cls, text: object) -> object:
        """Without control characters, which a terminal would obey."""
        if not isinstance(text, str):
            return "" if text is None else text
        return " ".join("".join(c if c.isprintable() else " " for c in text).split())

    @field_validator("accept", mode="before")
    @classmethod
    def _allow_plain_names(cls, risks: object) -> object:
        if isinstance(risks, str):
            return risks.replace(",", " ").split()
        return () if risks is None else risks

    @field_validator("accept")
    @classmethod
    def _are_risks(cls, risks: tuple[str, ...]) -> tuple[str, ...]:
        for name in risks:
            if name not in RISKS:
                raise ValueError(f"{name!r} is not a risk to accept. {suggest(name, RISKS)}")
        return tuple(sorted(set(risks)))

    @field_validator("schedule")
    @classmethod
    def _is_cron(cls, schedule: str | None) -> str | None:
        return None if schedule is None else checked_schedule(schedule)

    @field_validator("timezone")
    @classmethod
    def _is_time_zone(cls, name: str) -> str:
        if name not in (known := zoneinfo.available_timezones()):
            raise ValueError(f"{name!r} is not a time zone. {suggest(name, known)}")
        return name

    @field_validator(
        "calibration",
        "portfolio",
        "prudential",
        "trade",
        "interconnection",
        "congestion",
        mode="before",
    )
    @classmethod
    def _empty_section_switches_on(cls, section: object) -> object:
        return {} if section is None else section

    @field_validator("years", mode="before")
    @classmethod
    def _allow_one_year(cls, years: object) -> object:
        return [years] if isinstance(years, int) else years

    _sort_years = field_validator("years")(sorted_once)
