from typing import Any

from api.context import SiteName, TheCaller, TheService
from api.lists import Page, ThePaging
from api.routing import new_router
from domain.errors import InvalidInput
from domain.schema import Code, Notice
from models import sites
from models.changes import Changes
from models.products import read_terms
from models.schedules import follow_time_zone
from models.sites import Site, SiteSettings

router = new_router("Sites")


class NamedSite(SiteSettings):
    """A site and its settings."""

    name: str
    """The name in its path."""


class SiteUpdate(SiteSettings):
    """All of a site's settings. To change one, read the site, edit the answer and send it back."""

    name: Code | None = None
    """If given, the name in the path."""


class StoredSite(NamedSite, Changes):
    """A site as it was stored."""


def _named(site: Site) -> NamedSite:
    return NamedSite(name=site.name, **dict(site.settings))


@router.put("/sites/{site}")
def put_site(name: SiteName, body: SiteUpdate, service: TheService) -> StoredSite:
    """Set a site's calendar, trucks, budget and defaults. Settings left out go back to their defaults."""
    if body.name not in (None, name):
        raise InvalidInput(f"A site cannot be renamed. Leave `name` out, or give {name!r}.", "/name")
    settings = SiteSettings(**{field: value for field, value in body if field != "name"})
    with service.database.write() as connection:
        site = sites.open_site(connection, name)
        sites.store_settings(connection, site, settings)
        if settings.time_zone != site.settings.time_zone:
            follow_time_zone(connection, site.id)
        warnings = []
        if settings.frequency != site.settings.frequency and read_terms(connection, site):
            detail = (
                f"Stored holding costs and lead times now count by {settings.frequency}. Post them again."
            )
            warnings.append(Notice(code="frequency_changed", detail=detail))
    is_new = site.revision == 1
    changed = not is_new and dict(settings) != dict(site.settings)
    return StoredSite(name=name, **dict(settings), added=int(is_new), changed=int(changed), warnings=warnings)


@router.get("/sites", response_model=Page[NamedSite])
def list_sites(service: TheService, caller: TheCaller, paging: ThePaging) -> Any:
    """The sites that this key may use, by name."""
    with service.database.glance() as connection:
        found = sites.list_sites(connection, caller.sites, paging.after(str, ""), paging.to_fetch)
    return paging.page([_named(site) for site in found], lambda site: site.name)


@router.get("/sites/{site}")
def get_site(name: SiteName, service: TheService) -> NamedSite:
    """A site's settings."""
    with service.database.glance() as connection:
        return _named(sites.get_site(connection, name))


@router.delete("/sites/{site}")
def delete_site(name: SiteName, service: TheService) -> Changes:
    """Remove a site with its sales, products, orders and schedules. Results made for it stay."""
    with service.database.write() as connection:
        return sites.delete_site(connection, sites.open_existing_site(connection, name))
