"""The times of a cron expression, in seconds since 1970.

cronsim follows Debian's cron when the clocks change: a fixed time that is skipped runs right after the
change, and one that comes twice runs the first time.
"""

from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Annotated
from zoneinfo import ZoneInfo

from cronsim import CronSim, CronSimError
from pydantic import AfterValidator, Field

from domain.errors import InvalidInput

FORM = "Give five fields: minute, hour, day of month, month and weekday. `0 5 * * *` is 05:00 each day."


def _has_times(cron: str) -> str:
    if len(cron.split()) != 5:
        raise InvalidInput(FORM)
    try:
        next(CronSim(cron, datetime.now(UTC)))
    except CronSimError as error:
        raise InvalidInput(f"{error}. {FORM}") from None
    except StopIteration:
        raise InvalidInput("No date matches it. Check the day and the month.") from None
    return " ".join(cron.split())


Cron = Annotated[str, Field(max_length=200), AfterValidator(_has_times)]


def times_after(cron: str, zone: str, moment: float) -> Iterator[float]:
    for time in CronSim(cron, datetime.fromtimestamp(moment, ZoneInfo(zone))):
        # From within a repeated hour cronsim gives the first of two equal clock times, which has passed.
        if time.timestamp() > moment:
            moment = time.timestamp()
            yield moment


def in_words(cron: str) -> str:
    return CronSim(cron, datetime.now(UTC)).explain()
