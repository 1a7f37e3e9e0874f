"""A study's settings as a run stored them, perhaps under an earlier release."""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, ValidationError

from warehouse.study.layers import annotation_of, section_in
from warehouse.study.settings.study import Study


def as_stored_by(release: str, study: Study) -> dict[str, Any]:
    """With that release's defaults, since one that has changed is no edit of the study."""
    settings = study.model_dump(mode="json")
    if release == "0.1.0":
        if "max_iterations" not in study.dispatch.model_fields_set:
            settings["dispatch"]["max_iterations"] = 250
        for entries in settings["inputs"].values():
            for entry in entries:
                entry["part_months"] = entry["part_months"] or "keep"
        if section := settings["interconnection"]:
            # It stored `false` as unset.
            section["integration"] = section["integration"] or None
    is_earlier = release in ("0.1.0", "0.2.0")
    if is_earlier and (section := settings["portfolio"]):
        section["probabilities"] = section["probabilities"] or "scenarios"
    if (is_earlier or release == "0.3.0") and study.newave:
        # A deck did not yet say how many months run plant by plant.
        settings["dispatch"]["plant_months"] = None
    return settings


def as_of_this_release(
    stored: Mapping[str, Any], *, exclude_defaults: bool = False
) -> dict[str, Any]:
    """With the default of each key that came later. As stored, if this release refuses them."""
    stated = _stated(stored, Study)
    portfolio = stated.get("portfolio", {})
    # Releases without `index_growth` had this for a default.
    was_default = "index_growth" not in portfolio and portfolio.get("probabilities") == "scenarios"
    if exclude_defaults and was_default:
        del portfolio["probabilities"]
    try:
        return Study.model_validate(stated).model_dump(
            mode="json", exclude_defaults=exclude_defaults
        )
    except ValidationError:
        return dict(stored)


def _stated(stored: Mapping[str, Any], model: type[BaseModel]) -> dict[str, Any]:
    """Without the null sections, which were absent. In a study's file, they would be on."""
    stated = {}
    for key, value in stored.items():
        section = section_in(annotation_of(model, key))
        if value is not None or not (section or model is Study):
            stated[key] = _stated(value, section) if section and isinstance(value, dict) else value
    return stated
