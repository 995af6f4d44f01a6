"""Puts together the terms that a file spreads over several columns."""

import re
from collections.abc import Callable
from typing import Any

from api.importing.faults import BadCell, quoted
from api.importing.importers.products.terms import BREAK_NUMBERS, SECOND
from api.importing.vocabulary import key, keys, mentions
from domain.inventory.inputs.sources import is_multiple

Json = dict[str, Any]

_CASES = keys("case, box, carton, crate, pack, cs, bx, ctn, caja, caixa, karton, kiste, caisse, colis")
_PER_CASE = _CASES | keys("vpe, verpackungseinheit, gebindegröße, packungsgröße, colisage, embalagem")
_WITH_SIZE = re.compile(r"(\D+?) *(?: (?:of|de|à|x) *(\d{1,9})|\((\d{1,9})\))", re.IGNORECASE)


def _lots(values: Json, pack_column: str) -> None:
    """The row's stock is one lot."""
    if (last_date := values.pop("last_date", None)) and (values.get("on_hand") or 0) > 0:
        values["lots"] = [{"quantity": values["on_hand"], "last_date": last_date}]


def _price_breaks(values: Json, pack_column: str) -> None:
    pairs = [
        (values.pop(f"break_quantity{number}", None), values.pop(f"break_cost{number}", None))
        for number in BREAK_NUMBERS
    ]
    if any(bool(quantity) != bool(cost) for quantity, cost in pairs):
        raise BadCell("a price break needs both its quantity and its cost")
    if breaks := [{"from_quantity": quantity, "unit_cost": cost} for quantity, cost in pairs if quantity]:
        values["price_breaks"] = [*(values.get("price_breaks") or ()), *breaks]


def _purchase_unit(values: Json, pack_column: str) -> None:
    """A name with no size, such as `EA`, says nothing of the orders."""
    size = values.pop("purchase_unit_size", None)
    if not values.get("purchase_unit"):
        return
    name, pack = values.pop("purchase_unit"), values.get("pack_size")
    if stated := _WITH_SIZE.fullmatch(name[:200]):
        name, size = stated[1], size or int(stated[2] or stated[3])
    if not size and key(name) in _CASES and mentions(pack_column, _PER_CASE):
        size = pack
    if size and pack and min(size, pack) > 0 and not is_multiple(max(size, pack), min(size, pack)):
        raise BadCell(f"a {quoted(name)} of {size:g} and the pack size of {pack:g} do not go into each other")
    if size:
        values["purchase_unit"] = {"name": name, "size": size}


def _sources(values: Json, pack_column: str) -> None:
    """The product keeps the first supplier's terms as its own, for a method that takes no `sources`."""
    second = {name.removeprefix(SECOND): values.pop(name) for name in list(values) if name.startswith(SECOND)}
    if "supplier" not in second:
        return
    if second["supplier"] is None:
        values["sources"] = None
    elif not values.get("supplier"):
        raise BadCell(f"the second supplier {quoted(second['supplier'])} needs a first in the same row")
    else:
        first = {name: values[name] for name in ("supplier", "lead_time", "lead_time_days") if name in values}
        values["sources"] = [first, second]


def assemble(values: Json, pack_column: str, leave_out: Callable[[str, str], None]) -> None:
    """Replaces the parts in `values` by their terms. `leave_out` is told a term and why it cannot be made."""
    makers = {
        "lots": _lots,
        "price_breaks": _price_breaks,
        "purchase_unit": _purchase_unit,
        "sources": _sources,
    }
    for term, make in makers.items():
        try:
            make(values, pack_column)
        except BadCell as fault:
            leave_out(term, str(fault))
