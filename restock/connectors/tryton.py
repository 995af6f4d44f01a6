"""One warehouse of Tryton 8.2, through its XML-RPC interface."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any

from proteus import Model

from restock.connectors.sync import Json, SyncError, UnknownSupplier

MARK = "Restock "
PRODUCT_FIELDS = ["code", "name", "template", "list_price_used", "cost_price", "quantity"]
UNIT_FIELDS = ["default_uom.factor", "purchase_uom.factor"]
PURCHASE_FIELDS = ["purchase.purchase_date", "purchase.party.name"]
SOURCE_FIELDS = ["template", "product", "party.name", "lead_time_used", "currency", "unit.factor"]


class Tryton:
    """Implements `Erp`. `config` is a proteus configuration, whose user's company is used."""

    def __init__(self, config: Any, warehouse_code: str | None) -> None:
        self._config = config
        self.today: date = config.get_proxy("ir.date").today(config.context)
        if not config.context.get("company"):
            raise SyncError("This Tryton user has no current company. Choose one in the user's preferences.")
        self._company = self._model("company.company")(config.context["company"])
        found = self._read("stock.location", [("type", "=", "warehouse")], ["code"])
        chosen = [each["id"] for each in found if warehouse_code in (None, each["code"])]
        if len(chosen) != 1:
            raise SyncError(f"Give --warehouse one of these codes: {[each['code'] for each in found]}.")
        self._warehouse = chosen[0]
        # A date in the past counts only the moves that are done.
        at_dawn = {"locations": chosen, "stock_date_end": self.today - timedelta(1)}
        goods = [("type", "=", "goods"), ("purchasable", "=", True), ("consumable", "=", False)]
        read = self._read("product.product", goods, PRODUCT_FIELDS + UNIT_FIELDS, **at_dawn)
        self._codes = {each["id"]: each["code"] or f"#{each['id']}" for each in read}
        self._goods = {self._codes[each["id"]]: each for each in read}
        self._sources = self._preferred_sources()

    def _model(self, name: str) -> Any:
        return Model.get(name, self._config)

    def _read(self, model: str, domain: list[Any], fields: list[str], **context: Any) -> list[Json]:
        proxy = self._config.get_proxy(model)
        return list(proxy.search_read(domain, 0, None, None, fields, self._config.context | context))

    def _preferred_sources(self) -> dict[str, Json]:
        """Each product's first supplier: its own, else its template's. Tryton lists them by preference."""
        fields = [*SOURCE_FIELDS, "prices.quantity", "prices.unit_price"]
        first: dict[tuple[int, int | None], Json] = {}
        for each in self._read("purchase.product_supplier", [("company", "=", self._company.id)], fields):
            first.setdefault((each["template"], each["product"]), each)
        return {
            code: source
            for code, each in self._goods.items()
            if (source := first.get((each["template"], each["id"])) or first.get((each["template"], None)))
        }

    def settings(self) -> Json:
        return {"currency": self._company.currency.code, "time_zone": self._company.timezone or None}

    def products(self) -> list[Json]:
        return [
            {name: value for name, value in self._terms(code).items() if value is not None}
            for code in self._goods
        ]

    def _terms(self, code: str) -> Json:
        product, source = self._goods[code], self._sources.get(code, {})
        unit, price = product["default_uom."]["factor"], product["list_price_used"]
        cost, lead_time = float(product["cost_price"] or 0), source.get("lead_time_used")
        if source.get("prices.") and source["currency"] == self._company.currency.id:
            smallest = min(source["prices."], key=lambda each: each["quantity"])
            cost = float(smallest["unit_price"]) * unit / source["unit."]["factor"]
        pack = round(product["purchase_uom."]["factor"] / unit, 9)
        return {
            "product": code,
            "name": product["name"][:200],
            "price": None if price is None else float(price),
            "unit_cost": round(cost, 9) or None,
            "on_hand": product["quantity"],
            "pack_size": pack if pack > 1 else None,
            "supplier": source["party."]["name"] if source else None,
            "lead_time": None if lead_time is None else lead_time / timedelta(1),
        }

    def _moves(self, inward: bool, other_end: str, domain: list[Any], *fields: str) -> list[Json]:
        """Moves of the goods between the warehouse and customers or suppliers."""
        here, there = ("to_location", "from_location") if inward else ("from_location", "to_location")
        ends = [(here, "child_of", [self._warehouse], "parent"), (f"{there}.type", "=", other_end)]
        wanted = ["product", "internal_quantity", "effective_date", *fields]
        moves = self._read("stock.move", [*ends, ("company", "=", self._company.id), *domain], wanted)
        return [move for move in moves if move["product"] in self._codes]

    def sales(self, first: date, last: date) -> list[Json]:
        done = [("state", "=", "done"), ("effective_date", ">=", first), ("effective_date", "<=", last)]
        return [
            {
                "product": self._codes[move["product"]],
                "date": str(move["effective_date"]),
                "quantity": move["internal_quantity"] * (-1 if returned else 1),
            }
            for returned in (False, True)
            for move in self._moves(returned, "customer", done)
        ]

    def open_purchases(self) -> list[Json]:
        due: defaultdict[tuple[int, str, int, date | None, date], float] = defaultdict(float)
        for purchase, product, arrival, quantity in self._awaited():
            ordered = purchase["purchase_date"]
            lead_time = self._sources.get(self._codes[product], {}).get("lead_time_used") or timedelta()
            arrival = arrival or (ordered or self.today) + lead_time
            due[purchase["id"], purchase["party."]["name"], product, ordered, arrival] += quantity
        return [
            {
                "reference": f"purchase-{purchase}/{arrival}",
                "product": self._codes[product],
                "order_date": str(min(ordered, arrival)) if ordered else None,
                "arrival_date": str(arrival),
                "quantity": quantity,
                "supplier": supplier or None,
            }
            for (purchase, supplier, product, ordered, arrival), quantity in due.items()
        ]

    def _awaited(self) -> Iterator[tuple[Json, int, date | None, float]]:
        """A processed purchase has moves. Before that its lines count, if it is confirmed or ours."""
        to_come = [
            "OR",
            ("state", "=", "draft"),
            [("state", "=", "done"), ("effective_date", ">=", self.today)],
        ]
        awaited = [to_come, ("origin", "like", "purchase.line,%")]
        for move in self._moves(True, "supplier", awaited, "planned_date", *PURCHASE_FIELDS):
            arrival = move["effective_date"] or move["planned_date"]
            yield move["purchase."], move["product"], arrival, move["internal_quantity"]
        ours = [
            ("purchase.state", "in", ["draft", "quotation"]),
            ("purchase.description", "like", f"{MARK}%"),
        ]
        domain: list[Any] = [
            ["OR", ("purchase.state", "=", "confirmed"), ours],
            ("purchase.warehouse", "=", self._warehouse),
            ("purchase.company", "=", self._company.id),
            ("quantity", ">", 0),
        ]
        fields = ["product", "quantity", "unit.factor", "delivery_date", *PURCHASE_FIELDS]
        for line in self._read("purchase.line", domain, fields):
            if code := self._codes.get(line["product"]):
                size = line["unit."]["factor"] / self._goods[code]["default_uom."]["factor"]
                units = round(line["quantity"] * size, 9)
                yield line["purchase."], line["product"], line["delivery_date"], units

    def _party(self, name: str, product: str) -> int:
        """Tryton's names need not be unique, so the product's own supplier is tried first."""
        own = self._sources.get(product, {}).get("party.")
        found = (
            [own]
            if own and own["name"] == name
            else self._read("party.party", [("name", "=", name)], ["name"])
        )
        if len(found) != 1:
            raise UnknownSupplier(f"Tryton has {len(found) or 'no'} parties named {name!r}, and needs one.")
        return int(found[0]["id"])

    def create_purchase(self, reference: str, lines: list[Json]) -> bool:
        """It is marked in its description, since `reference` is for the supplier's own number."""
        purchases, products = self._model("purchase.purchase"), self._model("product.product")
        party, description = self._party(lines[0]["supplier"], lines[0]["product"]), MARK + reference
        if purchases.find([("description", "=", description), ("party", "=", party)]):
            return False
        purchase = purchases(description=description, party=self._model("party.party")(party))
        purchase.warehouse = self._model("stock.location")(self._warehouse)
        purchase.purchase_date = date.fromisoformat(lines[0]["order_date"] or str(self.today))
        for order in lines:
            # Setting the fields in turn lets Tryton fill in the unit, the price and the taxes.
            line = purchase.lines.new()
            line.product = product = products(self._goods[order["product"]]["id"])
            quantity = round(order["quantity"] * product.default_uom.factor / line.unit.factor, 9)
            if round(quantity, line.unit.digits) != quantity:
                line.unit = product.default_uom
                quantity = round(order["quantity"], line.unit.digits)
            line.quantity = quantity
            line.delivery_date_edit = True
            line.delivery_date = date.fromisoformat(order["arrival_date"])
        purchase.save()
        return True
