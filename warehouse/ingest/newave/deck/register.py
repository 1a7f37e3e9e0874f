"""hidr.dat: the binary register of hydro plants."""

import numpy as np

from warehouse.errors import InputError, Problem
from warehouse.study.deck.deck import Deck

_FIELDS = {
    "min_hm3": (40, "<f4"),
    "max_hm3": (44, "<f4"),
    "level_by_volume": (64, "(5,)<f4"),
    "area_by_level": (84, "(5,)<f4"),
    "evaporation_mm": (104, "(12,)<i4"),
    "set_count": (152, "<i4"),
    "units": (156, "(5,)<i4"),
    "unit_mw": (176, "(5,)<f4"),
    "rated_head_m": (496, "(5,)<f4"),
    "rated_flow_m3s": (516, "(5,)<i4"),
    "specific_productivity": (536, "<f4"),
    "loss": (540, "<f4"),
    "tailrace_count": (544, "<i4"),
    "tailrace_by_outflow": (548, "(6,5)<f4"),
    "tailrace_reference_m": (668, "(6,)<f4"),
    "tailrace_m": (692, "<f4"),
    "spill_raises_tailrace": (696, "<i4"),
    "min_flow_m3s": (708, "<i4"),
    "turbine_type": (716, "<i4"),
    "forced_outage_percent": (724, "<f4"),
    "planned_outage_percent": (728, "<f4"),
    "loss_type": (732, "<i4"),
    "reference_hm3": (787, "<f4"),
    "regulation": (791, "S1"),
}
_RECORD_BYTES = 792
_POLYNOMIALS = ("level_by_volume", "area_by_level")


def _record_type(coefficient_bytes: int) -> np.dtype:
    """Later versions hold the polynomials in double precision, which moves all that follows."""
    names, offsets, formats, shift = list(_FIELDS), [], [], 0
    for name, (offset, kind) in _FIELDS.items():
        offsets.append(offset + shift)
        formats.append(f"(5,)<f{coefficient_bytes}" if name in _POLYNOMIALS else kind)
        shift += 5 * (coefficient_bytes - 4) * (name in _POLYNOMIALS)
    size = _RECORD_BYTES + shift
    return np.dtype({"names": names, "offsets": offsets, "formats": formats, "itemsize": size})


_RECORD_TYPES = (_record_type(4), _record_type(8))
_REGULATIONS = (b"M", b"S", b"D")


def read_register(deck: Deck, names: dict[int, str]) -> dict[str, np.ndarray]:
    """Each field as an array over the plants of `names`, which is keyed by their codes."""
    file = deck.file("hidr")
    content = file.read()

    def error(message: str) -> InputError:
        return InputError(Problem(message, "Download the deck again", file.label))

    readings = [np.frombuffer(content, t) for t in _RECORD_TYPES if len(content) % t.itemsize == 0]
    if not readings:
        sizes = " or ".join(str(kind.itemsize) for kind in _RECORD_TYPES)
        raise error(f"The file is cut short, or its records are not of {sizes} bytes")
    # Some lengths are whole in both layouts.
    records = max(readings, key=lambda each: np.isin(each["regulation"], _REGULATIONS).sum())
    numeric = [name for name in _FIELDS if name != "regulation"]
    for code, name in names.items():
        if not 1 <= code <= len(records) or records[code - 1]["regulation"] not in _REGULATIONS:
            raise error(f"Record {code} holds no plant, but {deck.name('confhd')} lists {name}")
        if not all((abs(records[code - 1][field]) < 1e9).all() for field in numeric):
            raise error(f"Record {code}, of {name}, is damaged")
    chosen = records[[code - 1 for code in names]]
    fields = {name: chosen[name].astype(float) for name in numeric}
    return fields | {"regulates_monthly": chosen["regulation"] == b"M"}
