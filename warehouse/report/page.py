"""Assembles the sections into one page that needs no network."""

import json
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

import jinja2
import numpy as np
import pandas as pd
from markupsafe import Markup

from warehouse.report.blocks import (
    MEAN_MW,
    SHARE,
    Alert,
    Block,
    Chart,
    Choice,
    Field,
    Listing,
    Over,
    Text,
)
from warehouse.report.charts import plain
from warehouse.report.deliveries import DELIVERY
from warehouse.report.results import Results
from warehouse.report.section import Section, all_sections
from warehouse.report.standing import step_alerts, warnings_of
from warehouse.store.figures import Period
from warehouse.tables import all_tables
from warehouse.version import VERSION
from warehouse.wording import (
    currency_sign,
    message,
    moment,
    month_names,
    month_of,
    number,
    period_name,
    say,
    sentences,
    separators,
    spoken,
    translated,
)

LISTING_ROWS = 300
# Of the charts behind one picker, so that the page stays small however many there are.
CHOICE_BYTES = 600_000
SCALES = ((1e9, message("billion {unit}")), (1e6, message("million {unit}")))
_SUMS = ("currency", "currency/year", "currency/h")
_WORDED_UNITS = (
    message("MW-month"),
    message("periods"),
    message("0 off, 1 on"),
    message("currency/year"),
    message("MWh/year"),
    message("currency/kW-year"),
)


@dataclass(frozen=True)
class ShownSection:
    title: str
    headlines: list[str]
    unreliable: bool
    blocks: list[dict[str, Any]]


def render_page(results: Results, other_warnings: list[str]) -> str:
    alerts = step_alerts(results)
    sections = [
        _show(section, results, alerts.get(all_tables()[section.table].step))
        for section in all_sections()
        if section.scope(results).has(section.table)
    ]
    study = results.row(
        """SELECT (SELECT max(published_at) FROM step_runs) AS published_at,
            coalesce(description, '') AS description FROM studies"""
    )
    return filled_template(
        title=f"{results.study}, {period_name(*results.horizon)}",
        about=[study.description] if study.description else [],
        note=say("Results as of {published_at} UTC.", published_at=moment(study.published_at)),
        warnings=[*other_warnings, *warnings_of(results)],
        sections=sections,
    )


def filled_template(
    *, title: str, about: list[str], note: str, warnings: list[str], sections: list[ShownSection]
) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("warehouse.report", "page_parts"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    library = files("plotly").joinpath("package_data/plotly.min.js").read_text(encoding="utf-8")
    return environment.get_template("page.html").render(
        title=title,
        about=about,
        note=translated(note),
        version=VERSION,
        warnings=[translated(warning) for warning in warnings],
        say=say,
        language=spoken(),
        locale={"months": month_names(), "separators": separators(spoken())},
        sections=[section for section in sections if section.blocks],
        plotly=Markup(library),
    )


def shown_section(
    title: str,
    headlines: list[str],
    blocks: list[Block],
    currency: str,
    unreliable: bool = False,
    period: Period | None = None,
) -> ShownSection:
    shown = (_dated(block, currency, period) for block in blocks)
    headlines = [translated(text).replace(" %", "\N{NO-BREAK SPACE}%") for text in headlines]
    return ShownSection(
        translated(title), headlines, unreliable, [block for block in shown if block]
    )


def _show(section: Section, results: Results, alert: str | None) -> ShownSection:
    blocks = list(section.blocks(results))
    if alert and blocks:
        blocks.insert(0, Alert(alert))
    headlines = list(section.headlines(results))
    period = section.period(results)
    return shown_section(section.title, headlines, blocks, results.currency, bool(alert), period)


def _dated(block: Block, currency: str, period: Period | None) -> dict[str, Any] | None:
    if isinstance(block, Over):
        period, block = block.period, block.block
    shown = _block(block, currency)
    return shown and shown | {"period": period_name(*period) if period else ""}


def _block(block: Text | Alert | Listing | Chart | Choice, currency: str) -> dict[str, Any] | None:
    """What the template needs; None for a chart or table with nothing in it."""
    if isinstance(block, Chart):
        block = Choice("", {"": block})
    if isinstance(block, Choice):
        return _choice(block, currency)
    if isinstance(block, Listing):
        return _listing(block, currency) if len(block.rows) else None
    return {"kind": "alert" if isinstance(block, Alert) else "text", "text": translated(block.text)}


def _choice(choice: Choice, currency: str) -> dict[str, Any] | None:
    charts = {name: chart for name, chart in choice.charts.items() if _has_values(chart)}
    if not charts:
        return None
    encoded: list[str] = []
    first = next(iter(charts.values()))
    model = _figure(first, currency)
    for chart in charts.values():
        if choice.linked or sum(map(len, encoded)) < CHOICE_BYTES:
            figure = _figure(chart, currency)
            figure = _departures(figure, model) if choice.linked and encoded else figure
            encoded.append(json.dumps(figure, separators=(",", ":")))
    names = list(charts)[: len(encoded)]
    cut = (
        say("The first {shown} of {count} are offered.", shown=len(names), count=len(charts))
        if charts.keys() - names
        else ""
    )
    figures = f"[{','.join(encoded)}]"
    return {
        "kind": "chart",
        "title": translated(first.title),
        "note": sentences(first.note, cut),
        "label": translated(choice.label),
        "names": names,
        "linked": choice.linked,
        # With no "<", nothing in the data can end its script element.
        "figures": Markup(figures.replace("<", "\\u003c")),
    }


def _departures(figure: dict[str, Any], model: dict[str, Any]) -> dict[str, Any]:
    """Only what differs from `model`, from which the page's script takes the rest."""

    def own(part: dict[str, Any], usual: dict[str, Any]) -> dict[str, Any]:
        return {key: value for key, value in part.items() if value != usual.get(key)}

    data = [own(*pair) for pair in zip(figure["data"], model["data"], strict=True)]
    return {"data": data, "layout": own(figure["layout"], model["layout"])}


def _has_values(chart: Chart) -> bool:
    return any(
        None not in point for t in chart.traces for point in zip(t["x"], t["y"], strict=True)
    )


def _figure(chart: Chart, currency: str) -> dict[str, Any]:
    layout, traces = dict(chart.layout), chart.traces
    for side, field in (("x", chart.x), ("y", chart.y)):
        size, word = _scale(field, [value for trace in traces for value in trace[side]])
        traces = [_rescaled(trace, side, size) for trace in traces] if word else traces
        title = {"title": {"text": plain(_heading(field, currency, word))}}
        layout[f"{side}axis"] = axis = title | layout.get(f"{side}axis", {})
        if "range" in axis:
            axis["range"] = [end / size for end in axis["range"]]
    return {"data": traces, "layout": layout}


def _rescaled(trace: dict[str, Any], side: str, size: float) -> dict[str, Any]:
    def divided(values: list[float | None]) -> list[float | None]:
        return [value and value / size for value in values]

    scaled: dict[str, Any] = {side: divided(trace[side])}
    if whiskers := trace.get(f"error_{side}"):
        ends = {end: divided(whiskers[end]) for end in ("array", "arrayminus")}
        scaled[f"error_{side}"] = whiskers | ends
    return trace | scaled


def _scale(field: Field, values: list[Any]) -> tuple[float, str]:
    """Large sums of money go in millions or billions."""
    if field.unit not in _SUMS:
        return 1, ""
    largest = max(
        (abs(value) for value in values if pd.notna(value) and np.isfinite(value)), default=0
    )
    return next(((size, word) for size, word in SCALES if largest >= 10 * size), (1, ""))


def unit_name(unit: str, currency: str) -> str:
    if unit == MEAN_MW:
        return say("MW")
    worded = translated(unit) if unit in _WORDED_UNITS else unit
    return worded.replace("currency", currency_sign(currency))


def _heading(field: Field, currency: str, scale: str = "") -> str:
    label, unit = translated(field.label), unit_name(field.unit, currency)
    return f"{label} ({say(scale, unit=unit) if scale else unit})" if unit else label


def _listing(listing: Listing, currency: str) -> dict[str, Any]:
    rows, columns = listing.rows.head(LISTING_ROWS), []
    # One scale for all the table's money, so that a row can be read across.
    sums = [value for each in listing.fields if each.unit in _SUMS for value in rows[each.column]]
    for field in listing.fields:
        values = rows[field.column]
        size, word = _scale(field, sums)
        columns.append(
            {
                "heading": _heading(field, currency, word),
                "numeric": values.dtype.kind in "iuf",
                "is_period": field.column == DELIVERY.column,
                "cells": [_cell(value, field, size) for value in values],
            }
        )
    cut = say(
        "These are the first {shown} of {count:,} rows.", shown=len(rows), count=len(listing.rows)
    )
    return {
        "kind": "listing",
        "title": translated(listing.title),
        "note": sentences(listing.note, cut if len(listing.rows) > len(rows) else ""),
        "folded": listing.folded,
        "columns": columns,
        "count": len(rows),
    }


def _cell(value: Any, field: Field, size: float) -> str:
    if pd.isna(value):
        return "–"
    if isinstance(value, bool | np.bool_):
        return say("yes") if value else say("no")
    if isinstance(value, pd.Timestamp):
        return moment(value) if field.unit == "UTC" else month_of(value, short=True)
    if isinstance(value, float):
        scaled = round(value / size, 4) if size > 1 else value
        return number(scaled * (100 if field.unit == SHARE else 1))
    return translated(value) if field.coded else str(value)
