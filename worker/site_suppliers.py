"""A site's suppliers: their terms, how they have delivered, and what its jobs learn from that."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

from sqlalchemy import Connection

from domain.deliveries.history import Delivery, DeliveryRecord, record_of
from domain.deliveries.learning import Learned, learn
from domain.demand.periods import WEEKDAYS, Frequency
from domain.inventory.inputs.sources import Suppliers, folded
from domain.inventory.support import SupportsTerms
from domain.inventory.terms import Delay, ShortDelivery, Supplier
from domain.schema import Frozen, Notice
from models.delivery_history import DeliveryHistory, read_delivery_history
from models.products import read_terms
from models.sites import Site
from models.term_layers import DefaultTerms

Json = dict[str, Any]
LEARNED_TERMS = ("delays", "short_deliveries")


class SupplierProfile(Frozen):
    """A supplier's terms, and what the site's receipts of the last two years show."""

    name: str | None
    """Its name. Null stands for the orders of products that name no supplier."""
    products: int
    """How many products can be bought from it."""
    terms: Supplier | None
    """Its entry in the site's `suppliers`, if it has one."""
    record: DeliveryRecord
    """Promised against actual."""
    learned_delays: list[Delay]
    """What plans assume unless `delays` are stated. Empty means on time."""
    learned_short_deliveries: list[ShortDelivery]
    """What plans assume unless `short_deliveries` are stated. Empty means in full."""


def list_suppliers(connection: Connection, site: Site) -> list[SupplierProfile]:
    """Every supplier that the settings, a product or an order names, by name."""
    today, entries = site.today(), Suppliers(site.settings.suppliers)
    history = read_delivery_history(connection, site, today + timedelta(1))
    deliveries = _deliveries(history, site, site.settings.suppliers)
    learned = learn(deliveries, today, site.settings.frequency)
    defaults = DefaultTerms(site.settings.product_defaults, ())
    named = [
        name
        for terms in read_terms(connection, site).values()
        for source in _sources(defaults.under(terms))
        if (name := source.get("supplier"))
    ]
    products = Counter(map(folded, named))
    names = history.names | {
        folded(name): name for name in (*named, *(s.name for s in site.settings.suppliers))
    }
    nothing = Learned(0, [], [])
    return [
        SupplierProfile(
            name=name or None,
            products=products[key],
            terms=entries.get(name),
            record=record_of(deliveries.get(key, ()), today),
            learned_delays=learned.get(key, nothing).delays,
            learned_short_deliveries=learned.get(key, nothing).short_deliveries,
        )
        for key, name in sorted(names.items())
    ]


def _sources(terms: Json) -> list[Json]:
    return terms.get("sources") or [{"supplier": terms.get("supplier")}]


def _deliveries(
    history: DeliveryHistory, site: Site, suppliers: Sequence[Supplier]
) -> dict[str, list[Delivery]]:
    """A date on which nothing can be delivered moves to the next on which it can, as it does in a plan."""
    entries, found = Suppliers(suppliers), {}
    for key, deliveries in history.by_supplier.items():
        entry = entries.get(key) or Supplier(name="any")
        closed, weekdays = {*site.settings.closed_dates, *(entry.closed_dates or ())}, entry.delivery_days
        found[key] = [_postponed(each, closed, weekdays or WEEKDAYS) for each in deliveries.values()]
    return found


def _postponed(delivery: Delivery, closed: Collection[date], weekdays: Collection[str]) -> Delivery:
    due = delivery.due
    while due in closed or WEEKDAYS[due.weekday()] not in weekdays:
        due += timedelta(1)
    days = (due - delivery.due).days
    return replace(
        delivery,
        due=due,
        lead_days=None if delivery.lead_days is None else delivery.lead_days + days,
        came=[(late - days, amount) for late, amount in delivery.came],
    )


def learn_at(connection: Connection, site: Site, request: Json, known_before: date) -> dict[str, Learned]:
    """By folded name, for the suppliers that have been late or short."""
    history = read_delivery_history(connection, site, known_before)
    if not history.by_supplier:
        return {}
    deliveries = _deliveries(history, site, [Supplier(**each) for each in request.get("suppliers", ())])
    learned = learn(deliveries, known_before, site.settings.frequency)
    return {key: own for key, own in learned.items() if own.delays or own.short_deliveries}


def with_learned(
    request: Json, learned: dict[str, Learned], choosers: Sequence[type[SupportsTerms]]
) -> tuple[Json, list[Notice]]:
    """Adds each learned term where none is stated, if all the job's methods or policies support it."""
    if not learned:
        return request, []
    suppliers = [dict(each) for each in request.get("suppliers", ())]
    products = [dict(each) for each in request["products"]]
    used: dict[str, tuple[str, list[str]]] = {}
    notices = []
    for term in LEARNED_TERMS:
        owners = _owners(products, suppliers, term, learned, request.get("only"))
        unable = [each for each in choosers if not {term, f"suppliers.{term}"} <= each.supported_terms]
        if owners and unable:
            notices.append(_left_out(term, [name for name, _ in owners.values()], unable[0]))
            continue
        for key, (name, entries) in owners.items():
            outcomes = [each.model_dump() for each in getattr(learned[key], term)]
            if key and not entries:
                suppliers.append({"name": name, term: outcomes})
            for entry in entries:
                entry[term] = outcomes
            used.setdefault(key, (name, []))[1].append(term)
        _keep_stated(products, term, owners.keys())
    notices += [
        _learned(name, learned[key], terms, request["frequency"]) for key, (name, terms) in used.items()
    ]
    return {**request, "products": products, "suppliers": suppliers}, notices


def with_receipts_as_stock(request: Json, received: dict[str, list[Json]]) -> Json:
    """What has come cannot be late or short any more, as an open order of an unreliable supplier can."""

    def is_unreliable(owner: Json) -> bool:
        return any(owner.get(term) for term in LEARNED_TERMS)

    unreliable = {folded(each["name"]) for each in request.get("suppliers", ()) if is_unreliable(each)}
    products = []
    for terms in request["products"]:
        come = received.get(terms["product"])
        if come and any(
            is_unreliable(each) or folded(each.get("supplier")) in unreliable
            for each in (terms, *_sources(terms))
        ):
            on_hand = float(terms.get("on_hand", 0))
            if terms.get("unmet") != "backorder":
                on_hand = max(on_hand, 0)
            terms = terms | {
                "on_hand": round(on_hand + sum(each["quantity"] for each in come), 9),
                "open_orders": [each for each in terms["open_orders"] if each not in come],
            }
        products.append(terms)
    return {**request, "products": products}


def _owners(
    products: list[Json],
    suppliers: list[Json],
    term: str,
    learned: dict[str, Learned],
    only: list[str] | None,
) -> dict[str, tuple[str, list[Json]]]:
    """For each supplier whose learned term would be used: its name, and the entries that are to hold the
    term. Those are its own, or for no supplier the products."""
    stating = {folded(each["name"]) for each in suppliers if each.get(term) is not None}
    wanted, owners = set(only or ()), dict[str, tuple[str, list[Json]]]()
    for product in products:
        if product.get(term) is not None or (wanted and product["product"] not in wanted):
            continue
        for source in _sources(product):
            key = folded(source["supplier"])
            if (
                key in learned
                and getattr(learned[key], term)
                and key not in stating
                and source.get(term) is None
            ):
                if key not in owners:
                    owners[key] = source["supplier"] or "", [s for s in suppliers if folded(s["name"]) == key]
                if not key:
                    owners[key][1].append(product)
    return owners


def _keep_stated(products: list[Json], term: str, taught: Collection[str]) -> None:
    """A source takes its supplier's term before its product's, and a learned one must not win so."""
    for product in products:
        if product.get("sources") and product.get(term) is not None:
            product["sources"] = [
                {**each, term: product[term]}
                if each.get(term) is None and folded(each["supplier"]) in taught
                else each
                for each in product["sources"]
            ]


def _whom(name: str) -> str:
    return repr(name) if name else "products with no supplier"


def _left_out(term: str, names: list[str], chooser: type[SupportsTerms]) -> Notice:
    whom = ", ".join(map(_whom, names[:3])) + (f" and {len(names) - 3} more" if len(names) > 3 else "")
    found, assumed = ("late", "on time") if term == "delays" else ("short", "in full")
    detail = (
        f"Receipts show {found} deliveries for {whom}. `{chooser.model_fields['name'].default}` does not "
        f"support `{term}`, so this takes them to come {assumed}. A plan with `auto` allows for them."
    )
    return Notice(code="learned_terms_left_out", detail=detail)


def _learned(name: str, own: Learned, terms: list[str], frequency: Frequency) -> Notice:
    parts = []
    if "delays" in terms:
        late = sum(each.probability for each in own.delays if each.periods)
        mean = round(sum(each.periods * each.probability for each in own.delays) / late, 1)
        parts.append(
            f"{late:.0%} of orders to come late, by {mean:g} {frequency}{'s' * (mean != 1)} on average"
        )
    if "short_deliveries" in terms:
        short = sum(each.probability for each in own.short_deliveries)
        mean = sum((1 - each.share) * each.probability for each in own.short_deliveries) / short
        parts.append(f"{short:.0%} of lines to come short, by {mean:.0%} on average")
    detail = (
        f"From {own.deliveries} past deliver{'y' if own.deliveries == 1 else 'ies'} for {_whom(name)}, this "
        f"expects {', and '.join(parts)}. To overrule that, state {' or '.join(f'`{t}`' for t in terms)}."
    )
    return Notice(code="learned_deliveries", detail=detail)
