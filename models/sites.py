"""Sites and their settings."""

from dataclasses import dataclass
from datetime import UTC, date, datetime
from functools import cache
from typing import Annotated, Any
from zoneinfo import ZoneInfo, available_timezones

from babel import Locale, UnknownLocaleError
from pydantic import AfterValidator, ConfigDict, Field, field_validator
from sqlalchemy import Connection, Row, delete, select, text, update

from domain.demand.countries import Country
from domain.demand.periods import Frequency, Weekday
from domain.demand.totals import Conversion
from domain.errors import InvalidInput, NotFound
from domain.inventory.terms import SCHEDULED_TERMS, Schedule, Source, Step, Supplier, Vehicle
from domain.limits import LONGEST_HORIZON, MOST_PRODUCTS
from domain.schema import Code, Day, Frozen
from models.changes import Changes
from models.tables import products, sales, sites
from models.term_layers import SharedTerms

MOST_SUPPLIERS = 10_000

_time_zones = cache(available_timezones)


def _known_zone(name: str) -> str:
    if name not in _time_zones():
        raise InvalidInput(f"{name!r} is not a time zone. Use a name such as Europe/Madrid.")
    return name


TimeZone = Annotated[Code, AfterValidator(_known_zone)]


def _known_locale(name: str) -> str:
    try:
        return str(Locale.parse(name.replace("-", "_"))).replace("_", "-")
    except (ValueError, UnknownLocaleError):
        raise InvalidInput(f"{name!r} is not a locale. Use a name such as en-US or de-CH.") from None


def storable_schedule(schedule: Schedule | None) -> Schedule | None:
    if isinstance(schedule, list) and not isinstance(schedule[0], Step):
        raise InvalidInput('A list by period has no dates to store. Give one number or [{"from", "value"}].')
    return schedule


def storable_sources(sources: list[Source] | None) -> list[Source] | None:
    for source in sources or ():
        storable_schedule(source.unit_cost)
        storable_schedule(source.order_cost)
    return sources


def hide_lists_by_period(schema: dict[str, Any]) -> None:
    """Keeps the form that `storable_schedule` refuses out of a model's JSON schema."""
    for field in schema["properties"].values():
        for member in field.get("anyOf", ()):
            if "oneOf" in member:
                member["oneOf"] = [
                    form for form in member["oneOf"] if form.get("items", {}).get("type") != "number"
                ]


class ProductDefaults(SharedTerms):
    """A site's defaults for its products' terms."""

    model_config = ConfigDict(json_schema_extra=hide_lists_by_period)

    _dated_schedules = field_validator(*SCHEDULED_TERMS)(storable_schedule)
    _dated_sources = field_validator("sources")(storable_sources)


class SiteSettings(Frozen):
    """One place that holds stock. These settings are the defaults of every job that names it."""

    model_config = ConfigDict(json_schema_extra=hide_lists_by_period)

    frequency: Frequency = "day"
    """The period that the site plans in. Holding costs, lead times and budgets count in it."""
    week_start: Weekday = "monday"
    """The day on which weeks begin when daily sales are summed."""
    time_zone: TimeZone | None = None
    """An IANA name such as `Europe/Madrid`. It decides the date of a sale's timestamp, and what today is.
    Without it a timestamp's date is taken as written, and today is today in UTC."""
    country: Country | None = None
    """Whose public holidays apply: an ISO 3166 code such as `DE`, or `DE-BW` for a region."""
    currency: Code | None = None
    """The label for money in reports, such as `EUR`."""
    locale: Annotated[Code, AfterValidator(_known_locale)] | None = None
    """How the workspace writes dates and numbers, such as `en-US` or `de-CH`. By default as in `country`."""
    address: Code | None = None
    """Where goods are delivered. It is printed on purchase orders."""
    closed_dates: list[Day] = Field(default_factory=list, max_length=20_000)
    """Days on which nothing is sold or delivered."""
    conversions: list[Conversion] = Field(default_factory=list, max_length=MOST_PRODUCTS)
    """Where what is stocked differs from what is sold: how much stock each unit sold uses."""
    vehicle: Vehicle | None = None
    """The trucks shared by all products whose supplier has none of its own."""
    suppliers: list[Supplier] = Field(default_factory=list, max_length=MOST_SUPPLIERS)
    """Suppliers with their own terms, trucks, calendars or lead times."""
    budget: Annotated[Schedule | None, AfterValidator(storable_schedule)] = None
    """The most money spent on one period's orders: one number, or `[{from, value}]` by date."""
    horizon: int | None = Field(None, ge=1, le=LONGEST_HORIZON)
    """How many periods its plans, evaluations and forecasts show, at the site's own frequency."""
    deliver_on_holidays: bool | None = None
    """False makes deliveries wait for the next day that is no public holiday in `country`. Default true."""
    product_defaults: ProductDefaults | None = None
    """Terms for every product that does not state them, and whose supplier does not."""


@dataclass(frozen=True)
class Site:
    id: int
    name: str
    settings: SiteSettings
    revision: int

    @property
    def zone(self) -> ZoneInfo | None:
        return ZoneInfo(self.settings.time_zone) if self.settings.time_zone else None

    def date_at(self, moment: datetime) -> date:
        return moment.astimezone(self.zone or UTC).date()

    def today(self) -> date:
        return self.date_at(datetime.now(UTC))


def _site(row: Row[Any]) -> Site:
    return Site(row.id, row.name, SiteSettings.model_validate(row.settings), row.revision)


def find_site(connection: Connection, name: str) -> Site | None:
    row = connection.execute(select(sites).where(sites.c.name == name)).first()
    return _site(row) if row else None


def get_site(connection: Connection, name: str) -> Site:
    site = find_site(connection, name)
    if site is None:
        raise NotFound(f"There is no site {name!r}. Post sales or settings to it first.")
    return site


_OPEN = text(
    "INSERT INTO sites (name, settings, revision) VALUES (:name, '{}', 1) "
    "ON CONFLICT (name) DO UPDATE SET revision = sites.revision + 1 RETURNING id, name, settings, revision"
).columns(sites.c.id, sites.c.name, sites.c.settings, sites.c.revision)


def open_site(connection: Connection, name: str) -> Site:
    """Create the site if it is new, and hold it against other writers until the transaction ends."""
    return _site(connection.execute(_OPEN, {"name": name}).one())


def hold_site(connection: Connection, site: Site) -> bool:
    """Hold it against other writers without counting as a change. False if it has been deleted."""
    this = select(sites.c.id).where(sites.c.id == site.id)
    return connection.scalar(this.with_for_update(key_share=True)) is not None


def open_existing_site(connection: Connection, name: str) -> Site:
    get_site(connection, name)
    return open_site(connection, name)


def store_settings(connection: Connection, site: Site, settings: SiteSettings) -> None:
    stated = settings.model_dump(mode="json", exclude_defaults=True)
    connection.execute(update(sites).where(sites.c.id == site.id).values(settings=stated))


def list_sites(connection: Connection, allowed: list[str] | None, after: str, limit: int) -> list[Site]:
    query = select(sites).where(sites.c.name > after).order_by(sites.c.name).limit(limit)
    if allowed is not None:
        query = query.where(sites.c.name.in_(allowed))
    return [_site(row) for row in connection.execute(query)]


def delete_site(connection: Connection, site: Site) -> Changes:
    its_products = select(products.c.id).where(products.c.site_id == site.id)
    connection.execute(delete(sales).where(sales.c.product_id.in_(its_products)))
    return Changes(removed=connection.execute(delete(sites).where(sites.c.id == site.id)).rowcount)
