"""How long each workspace page takes to answer with 10,000 products, against the same page with 100.

Run from the repository: python -m benchmarks.pages
The small shop has 5 suppliers. One large shop has 5 too, so its orders are long. The other has 500, so its
lists are. Each has a plan of which every other supplier is accepted. The shops are asked in turn.
"""

import argparse
import logging
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from functools import partial
from itertools import count
from statistics import median

from benchmarks.scale import made_up_sales
from models.migrate import migrate
from tests.support.client import days_from
from tests.support.local import LocalService, local_service

DAYS, SMALL, SUPPLIERS, LIMIT = 56, 100, 5, 3
SITE, PAGES = "/v1/sites/shop", "/workspace/sites/shop"
QUICK = {"model": "seasonal_naive", "method": "order_up_to", "paths": 100}


def fill(service: LocalService, products: int, suppliers: int) -> None:
    migrate(service.database)
    names = [f"Supplier {number}" for number in range(suppliers)]
    entries = [{"name": name, "lead_time": 2} for name in names]
    service.ok("PUT", SITE, {"currency": "EUR", "suppliers": entries})
    sold, days = made_up_sales(products, DAYS), days_from(datetime.now(UTC).date() - timedelta(DAYS), DAYS)
    for column, day in enumerate(days):
        rows = [{"product": f"p{n}", "date": day, "quantity": int(q)} for n, q in enumerate(sold[:, column])]
        service.store("sales", rows)
    terms = [
        {
            "product": f"p{n}",
            "name": f"{('Tea', 'Rice', 'Soap')[n % 3]} {n}",
            "supplier": names[n % suppliers],
        }
        | {"price": 5, "unit_cost": 2, "holding_rate": 0.25}
        | {"on_hand": round(sold[n].mean() * (0, 1, 1, 2, 2, 3, 200)[n % 7])}
        for n in range(products)
    ]
    service.store("products", terms)
    job = service.ended(service.submit("plans", {"site": "shop", **QUICK}))
    references = [each["reference"] for each in service.get(f"{SITE}/drafts")["items"]]
    service.ok("POST", f"{job['result_url']}/accept", {"references": references[::2]})


def requests_to(service: LocalService, products: int) -> dict[str, Callable[[], object]]:
    accepted, waiting = service.get(f"{SITE}/drafts")["items"][:2]
    line = service.get(f"{SITE}/drafts/lines", reference=waiting["reference"], limit=1)["items"][0]
    code, quantities = line["planned"]["product"], count(1)
    print(f"{products:,} products: the order has {accepted['lines']:,} lines")
    paths = {
        "Today": "today",
        "Today, the last page of a draft": f"today?order={waiting['reference']}&page=9999",
        "Deliveries": "deliveries",
        "An order": f"order?reference={accepted['reference']}",
        "An order, to print": f"order/print?reference={accepted['reference']}",
        "Products": "products",
        "Products, searched": "products?search=rice",
        "Products, sorted, near the end": f"products?sort=days_of_cover&page={products // 40}",
        "Products running out": "products?concern=running_out",
        "A product": f"product?code={code}",
        "Suppliers": "suppliers",
        "A supplier": "supplier?name=Supplier 1",
        **{name: name.lower() for name in ("Overview", "Files", "Settings", "Setup")},
    }

    def get(path: str) -> object:
        return service.http.get(f"{PAGES}/{path}").raise_for_status()

    def edit() -> object:
        typed = {f"quantity:{waiting['reference']}:{code}": next(quantities)}
        return service.http.post(f"{PAGES}/today/line", data=typed).raise_for_status()

    return {name: partial(get, path) for name, path in paths.items()} | {"Editing a line": edit}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--products", type=int, default=10_000)
    parser.add_argument("--repeats", type=int, default=41)
    options = parser.parse_args()
    logging.disable(logging.WARNING)  # there is no broker, and none is needed
    large, many = options.products, options.products * SUPPLIERS // SMALL
    with ExitStack() as stack:
        shops = []
        for products, suppliers in ((SMALL, SUPPLIERS), (large, SUPPLIERS), (large, many)):
            folder = stack.enter_context(tempfile.TemporaryDirectory())
            service = stack.enter_context(local_service(data_dir=folder))
            fill(service, products, suppliers)
            shops.append(requests_to(service, products))
        print(f"{'Median':34}{'small, ms':>10}{f'{SUPPLIERS} suppliers':>15}{f'{many} suppliers':>15}")
        for name in shops[0]:
            seconds = defaultdict(list)
            for _ in range(options.repeats):
                for index, shop in enumerate(shops):
                    began = time.perf_counter()
                    shop[name]()
                    seconds[index].append(time.perf_counter() - began)
            small, *others = map(median, seconds.values())
            ratios = "".join(f"{each / small:14.1f}×" for each in others)
            print(f"{name:34}{small * 1e3:10.1f}{ratios}{'  over' * (max(others) > LIMIT * small)}")


if __name__ == "__main__":
    main()
