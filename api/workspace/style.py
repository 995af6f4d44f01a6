"""Numbers, money and dates as a site writes them."""

import math
import re
from contextlib import suppress
from datetime import date, datetime, tzinfo
from functools import lru_cache

from babel import Locale, UnknownLocaleError
from babel.dates import format_skeleton, format_time
from babel.numbers import (
    NumberPattern,
    get_currency_precision,
    get_decimal_symbol,
    is_currency,
    parse_pattern,
)

from api.reports.wording import UNDEFINED, percent
from models.sites import SiteSettings

DEFAULT_LOCALE = "en_GB"
# Formatting is slow, and a page repeats few values.
_remembered = lru_cache(maxsize=20_000)


@_remembered
def _locale(name: str | None, country: str | None) -> Locale:
    with suppress(ValueError, UnknownLocaleError):
        if name or country:
            return Locale.parse(name.replace("-", "_") if name else f"und_{(country or '')[:2].upper()}")
    return Locale.parse(DEFAULT_LOCALE)


@_remembered
def _pattern(locale: Locale, is_money: bool, fewest: int, most: int) -> NumberPattern:
    usual = locale.currency_formats["standard"] if is_money else locale.decimal_formats[None]
    pattern = parse_pattern(usual.pattern)
    pattern.frac_prec = (fewest, most)
    return pattern


@_remembered
def _number(value: float, locale: Locale, fewest: int, most: int, currency: str | None = None) -> str:
    pattern = _pattern(locale, currency is not None, fewest, most)
    text: str = pattern.apply(round(value, most) + 0.0, locale, currency, currency_digits=False)
    return text.replace("-", "−")


@_remembered
def _date(day: date, skeleton: str, locale: Locale) -> str:
    return format_skeleton(skeleton, day, locale=locale).replace(" ", "\u00a0")


_is_currency = _remembered(is_currency)


class Style:
    def __init__(self, settings: SiteSettings, today: date, zone: tzinfo) -> None:
        self._locale, self._today, self._zone = _locale(settings.locale, settings.country), today, zone
        self._label = settings.currency
        self._currency = self._label.upper() if self._label and _is_currency(self._label.upper()) else None
        self._decimals = get_currency_precision(self._currency) if self._currency else 2
        self.frequency = settings.frequency

    @property
    def has_decimal_comma(self) -> bool:
        return get_decimal_symbol(self._locale) == ","

    def exact(self, value: float | None) -> str:
        return UNDEFINED if value is None else _number(value, self._locale, 0, 6)

    def units(self, value: float | None) -> str:
        """An estimate: whole from 10 on."""
        if value is None:
            return UNDEFINED
        return _number(value, self._locale, 0, 0 if abs(value) >= 10 else 1 if abs(value) >= 1 else 2)

    def money(self, value: float | None, fewest: int | None = None, most: int | None = None) -> str:
        if value is None:
            return UNDEFINED
        fewest = self._decimals if fewest is None else fewest
        text = _number(value, self._locale, fewest, most or fewest, self._currency)
        return f"{text}\u00a0{self._label}" if self._label and not self._currency else text

    def rough_money(self, value: float | None) -> str:
        return self.money(value, 0 if value is not None and (abs(value) >= 100 or not value) else None)

    def unit_cost(self, value: float | None) -> str:
        return self.money(value, most=4)

    def percent(self, share: float | None) -> str:
        return percent(share)

    def days(self, days: float | None) -> str:
        if days is None or days >= 1_000:
            return "over 999"
        return _number(days if days < 10 else math.floor(days), self._locale, 0, 1)

    def day(self, value: date | str | None) -> str:
        """With its weekday, or with its year if it is far from today."""
        if value is None:
            return UNDEFINED
        day = date.fromisoformat(value) if isinstance(value, str) else value
        return _date(day, "MMMEd" if abs((day - self._today).days) < 150 else "yMMMd", self._locale)

    def full_date(self, day: date | None) -> str:
        return UNDEFINED if day is None else _date(day, "yMMMd", self._locale)

    def month(self, day: date) -> str:
        return _date(day, "yMMM", self._locale)

    def tick(self, day: date) -> str:
        return self.month(day) if self.frequency == "month" else _date(day, "MMMd", self._locale)

    def period(self, day: date) -> str:
        if self.frequency == "month":
            return self.month(day)
        return self.day(day) if self.frequency == "day" else f"the week of {self.day(day)}"

    def moment(self, moment: datetime) -> str:
        local = moment.astimezone(self._zone)
        time = format_time(local, "short", locale=self._locale)
        return f"{'today' if local.date() == self._today else self.day(local.date())} at {time}"

    def with_dates(self, text: str) -> str:
        def written(found: re.Match[str]) -> str:
            with suppress(ValueError):
                return self.day(found[0])
            return found[0]

        return re.sub(r"(?<![\w'-])\d{4}-\d\d-\d\d(?![\w'-])", written, text)
