"""Suppliers: their terms, and how punctual they are."""

from typing import Any

from fastapi import Response

from api.routes.overview import overview_of
from api.workspace.desk import Desk, Named, PageNumber, Pager, TheDesk, page_router
from api.workspace.forgery import Posted
from api.workspace.forms import Form
from api.workspace.inputs import SUPPLIER_TERMS, for_site
from domain.buying.overview import SupplierShare
from domain.inventory.inputs.sources import folded
from models.overviews import find_overview

Json = dict[str, Any]
SUPPLIERS_A_PAGE = 30

router = page_router()


def _shares(desk: Desk) -> dict[str, SupplierShare]:
    with desk.service.database.glance() as connection:
        row = find_overview(connection, desk.site)
    return {folded(each.supplier): each for each in overview_of(row, desk.site).suppliers} if row else {}


@router.get("/suppliers")
def get_suppliers(desk: TheDesk, page: PageNumber = 1) -> Response:
    shares, terms = _shares(desk), {folded(each.name): each for each in desk.site.settings.suppliers}
    keys = sorted({*shares, *terms})
    pager = Pager(page, SUPPLIERS_A_PAGE, len(keys))
    rows = [
        {
            "name": terms[key].name if key in terms else shares[key].supplier,
            "terms": terms.get(key),
            "share": shares.get(key),
        }
        for key in keys[pager.first : pager.stop]
    ]
    return desk.show("suppliers", rows=rows, pager=pager)


def _form(desk: Desk, name: str) -> Form:
    stated = (each for each in desk.settings.get("suppliers", ()) if folded(each["name"]) == folded(name))
    stored = next(stated, {"name": name})
    return Form("terms", for_site(SUPPLIER_TERMS, desk.site.settings.frequency, stored), stored)


def _supplier(desk: Desk, name: str, form: Form) -> Response:
    return desk.show("supplier", form.status, name=name, terms=form, share=_shares(desk).get(folded(name)))


@router.get("/supplier")
def get_supplier(desk: TheDesk, name: Named) -> Response:
    return _supplier(desk, name, _form(desk, name))


@router.post("/supplier")
def edit_supplier(desk: TheDesk, posted: Posted, name: Named) -> Response:
    form, settings = _form(desk, name), desk.settings
    with form.catching():
        new = form.applied(posted)
        suppliers = {each["name"]: each for each in settings.get("suppliers", ())} | {new["name"]: new}
        desk.store_settings({**settings, "suppliers": list(suppliers.values())})
        return desk.go("supplier", name=name, done="saved")
    return _supplier(desk, name, form)
