"""A site's sales as a job sees them: which periods, which start, and what is unknown."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

from sqlalchemy import Connection

from domain.arrays import Flags
from domain.demand.daily_sales import DailySales, Reporting, missing_days_notice
from domain.demand.panel import Panel
from domain.demand.periods import WEEKDAYS, Frequency, Timeline, period_start
from domain.demand.totals import Conversion
from domain.errors import InvalidInput
from domain.limits import LONGEST_HISTORY
from domain.schema import Notice
from models.products import product_ids
from models.sales import future_sales_notices
from models.sales_panel import read_daily_sales, read_reporting
from models.sites import Site
from worker.site_shelves import read_shelves

STALE_AFTER = timedelta(90)
# A large site's history is cut to its latest days, so that one stray old row cannot fill memory.
CELLS_LOADED = 20_000_000
FEWEST_DAYS_LOADED = 770


@dataclass(frozen=True)
class SalesQuery:
    frequency: Frequency
    start: date | None
    today: date
    looks_ahead: bool
    """Whether the job is about the coming periods, so that it starts today however late the feed is."""
    closed_dates: Collection[date]
    products: Collection[str] | None
    conversions: Sequence[Conversion] = ()


@dataclass(frozen=True, eq=False)
class SiteSales:
    daily: DailySales
    unknown_days: Flags
    panel: Panel
    start: date
    summed: bool
    """Whether each row is a whole period's sum."""
    warnings: list[Notice]
    unsold_since: dict[str, date]
    """The products that are in stock and no longer sell."""


def load_sales(connection: Connection, site: Site, query: SalesQuery) -> SiteSales | None:
    reporting = read_reporting(connection, site)
    if reporting is None:
        return None
    reporting, ahead = _without_the_future(connection, site, query, reporting)
    summed = site.settings.frequency != "day" and reporting.posted_as(site.settings.frequency)
    if summed and query.frequency != site.settings.frequency:
        detail = f"This site's sales are sums by {site.settings.frequency}. Ask for that frequency."
        raise InvalidInput(detail, "/frequency")
    week_start = _week_start(site, query, reporting, summed)
    if summed:
        reporting = reporting.in_whole_periods(query.frequency, week_start)
    start, notices = _start(query, reporting, week_start)
    days = max(CELLS_LOADED // len(query.products or product_ids(connection, site)), FEWEST_DAYS_LOADED)
    end = max(reporting.timeline.end, start)
    first = min(start, end) - timedelta(min(days, LONGEST_HISTORY))
    if first > reporting.last_day:
        raise InvalidInput(f"The sales end on {reporting.last_day}, too long before {start}.", "/start")
    reporting = reporting.spanning(max(reporting.timeline.start, first), end)
    daily = read_daily_sales(connection, site, reporting, query.products)
    if not daily.products:
        raise InvalidInput("None of the products asked for has any sales. Check their codes.", "/only")
    unknown = reporting.unknown_days(query.closed_dates)
    notices += ahead + missing_days_notice(reporting, unknown, start)
    periods = _whole_periods(reporting, query.frequency if summed else "day", week_start, start)
    shelves = read_shelves(connection, site, daily, unknown, periods, query.conversions)
    daily = replace(daily, out_of_stock=daily.out_of_stock | shelves.sold_out)
    panel = daily.demand_by(query.frequency, week_start, unknown)
    return SiteSales(daily, unknown, panel, start, summed, notices, shelves.unsold_since)


def _whole_periods(reporting: Reporting, frequency: Frequency, week_start: int, before: date) -> Timeline:
    """The periods whose days are all loaded and reported."""
    days = reporting.timeline
    line = Timeline(frequency, period_start(days.start, frequency, week_start), 0)
    first = int(line.start < days.start)
    return line.window(
        first, max(line.index_of(min(days.date_at(reporting.days_reported), before)) - first, 0)
    )


def _without_the_future(
    connection: Connection, site: Site, query: SalesQuery, reporting: Reporting
) -> tuple[Reporting, list[Notice]]:
    """A row dated ahead would make the days up to it look reported. A later `start` stands in for today."""
    today = max(query.today, query.start or query.today)
    if reporting.last_day <= today:
        return reporting, []
    notices = future_sales_notices(connection, site, today, query.products)
    if reporting.timeline.start <= today:
        reporting = reporting.spanning(reporting.timeline.start, today + timedelta(1))
    return reporting, notices


def first_awaited_day(connection: Connection, site: Site, today: date) -> date | None:
    """The first of the latest days before today whose sales should have been posted and have not."""
    reporting, settings = read_reporting(connection, site), site.settings
    if reporting is None:
        return today - timedelta(1)
    if settings.frequency != "day" and reporting.posted_as(settings.frequency):
        query = SalesQuery(settings.frequency, None, today, True, settings.closed_dates, None)
        week_start = _week_start(site, query, reporting, summed=True)
        reporting = reporting.in_whole_periods(settings.frequency, week_start)
        today = period_start(today, settings.frequency, week_start)
    if reporting.timeline.start >= today:
        return None
    # Cut at today, so that this morning's first sales do not hide that yesterday's are missing.
    reporting = reporting.spanning(reporting.timeline.start, today)
    awaited = reporting.unknown_days(settings.closed_dates)[reporting.days_reported :]
    return reporting.last_day + timedelta(int(awaited.argmax()) + 1) if awaited.any() else None


def _week_start(site: Site, query: SalesQuery, reporting: Reporting, summed: bool) -> int:
    if summed and reporting.only_weekday is not None and "week_start" not in site.settings.model_fields_set:
        return reporting.only_weekday
    return query.start.weekday() if query.start else WEEKDAYS.index(site.settings.week_start)


def _start(query: SalesQuery, reporting: Reporting, week_start: int) -> tuple[date, list[Notice]]:
    if query.start:
        return query.start, []
    now = Timeline(query.frequency, period_start(query.today, query.frequency, week_start), 0)
    after_sales = now.date_at(now.index_of(reporting.last_day) + 1)
    if not query.looks_ahead:
        return min(after_sales, now.start), []
    if query.today - reporting.last_day <= STALE_AFTER:
        return now.start, []
    detail = (
        f"The site's sales end on {reporting.last_day}, over {STALE_AFTER.days} days ago, so this starts on "
        f"{after_sales} and not today. Post recent sales, or give `start`."
    )
    return after_sales, [Notice(code="old_sales", detail=detail)]
