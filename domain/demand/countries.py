"""Countries and regions by their ISO 3166 codes, and their public holidays."""

from datetime import date
from functools import lru_cache
from typing import Annotated

from pydantic import AfterValidator, Field

from domain.schema import Notice


@lru_cache(maxsize=512)
def _has_calendar(country: str) -> bool:
    import holidays

    code, _, region = country.upper().partition("-")
    try:
        holidays.country_holidays(code, subdiv=region or None)
    except (NotImplementedError, TypeError):
        return False
    return True


def _known(country: str) -> str:
    code = country.upper()
    if _has_calendar(code):
        return code
    import pycountry

    nation, _, region = code.partition("-")
    if not (pycountry.subdivisions.get(code=code) if region else pycountry.countries.get(alpha_2=code)):
        raise ValueError(f"{country!r} is not known. Use an ISO 3166 code such as DE or DE-BW.")
    if not _has_calendar(nation):
        raise ValueError(f"No public holidays are known for {nation}. Leave `country` out.")
    return code


Country = Annotated[str, Field(pattern=r"^[A-Za-z]{2,3}(-[A-Za-z0-9]{1,6})?$"), AfterValidator(_known)]


@lru_cache(maxsize=512)
def holidays_in(country: str, year: int) -> dict[date, str]:
    """A region that has no calendar of its own gets its country's."""
    import holidays

    code, _, region = country.upper().partition("-")
    return dict(holidays.country_holidays(code, region if region and _has_calendar(country) else None, year))


def region_notices(country: str | None) -> list[Notice]:
    if country is None or _has_calendar(country):
        return []
    detail = f"No holidays are known for {country} in particular, so those of {country[:2]} are used."
    return [Notice(code="national_holidays_only", detail=detail)]
