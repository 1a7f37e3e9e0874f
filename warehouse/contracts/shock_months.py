"""The months that a row of `stress_tests` shocks, for the checks and the model alike."""

import re
from datetime import date

import numpy as np

from warehouse.contracts.delivery_periods import named_period

MONTHS_AFTER = r"(?i)^M\s*\+?\s*(\d{1,3})$"


def months_shocked(start: object, end: object, first_month: date) -> tuple[float, float]:
    """The first and the last, counted from `first_month`. An empty cell sets no bound.

    >>> months_shocked("2030-Q2", "M+8", date(2030, 2, 1))
    (2, 8)
    """

    def ahead(text: object, side: int) -> float:
        if not isinstance(text, str):
            return (-np.inf, np.inf)[side]
        if relative := re.match(MONTHS_AFTER, text):
            return int(relative[1])
        window = named_period(text)
        assert window is not None
        return 12 * (window[side].year - first_month.year) + window[side].month - first_month.month

    return ahead(start, 0), ahead(end, 1)
