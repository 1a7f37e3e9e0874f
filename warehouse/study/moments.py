"""The date in `NAME@2030-03-31`, which names a stored study as it stood then."""

from datetime import UTC, date, datetime, time

DATED_NAME_FIX = "Write NAME@2030-03-31, or NAME@2030-03-31T12:00, in UTC"


def moment_of(when: str) -> datetime:
    """A day stands for its end. Raises `ValueError` for any other text."""
    is_day = len(when) <= len("2030-03-31")
    moment = (
        datetime.combine(date.fromisoformat(when), time.max)
        if is_day
        else datetime.fromisoformat(when)
    )
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)
