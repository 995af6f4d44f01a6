"""What daily accepted plans add to the database, against what the sales take.

Run from the repository: python -m benchmarks.storage [--database-url URL]
A shop with two years of history posts each day's sales and stock counts, plans, accepts, and receives its
orders. Days without a sale have no row. Sizes are those of the tables with their indexes.
"""

import argparse
import logging
import tempfile
from collections import Counter, defaultdict
from typing import Any

import numpy as np

from benchmarks.scale import made_up_sales
from models.migrate import migrate
from models.tables import metadata
from tests.support.client import days_from
from tests.support.local import LocalService, local_service

HISTORY_DAYS, YEAR = 730, 365
PARTS = {
    "sales": ("sales", "sales_days"),
    "results": ("results", "result_entries"),
    "orders and receipts": ("open_orders", "receipts"),
    "inputs": ("snapshots", "job_inputs"),
}


def sizes(service: LocalService) -> Counter[str]:
    """Bytes by part. Every table that `PARTS` does not name counts under `the rest`."""
    with service.database.glance() as connection:
        if service.database.is_sqlite:
            query = "SELECT tbl_name, sum(pgsize) FROM dbstat JOIN sqlite_master USING (name) GROUP BY 1"
            tables = dict(connection.exec_driver_sql(query).all())
        else:
            connection.exec_driver_sql("VACUUM")
            query = "SELECT pg_total_relation_size('{}')"
            tables = {
                name: connection.exec_driver_sql(query.format(name)).scalar() for name in metadata.tables
            }
    found = Counter({part: sum(tables.pop(name, 0) for name in names) for part, names in PARTS.items()})
    return found + Counter({"the rest": sum(tables.values())})


class Shop:
    def __init__(self, service: LocalService, products: int, days: int, request: dict[str, Any]) -> None:
        self.service, self.request = service, request
        self.codes, self.dates = (
            [f"p{n}" for n in range(products)],
            days_from("2022-01-01", HISTORY_DAYS + days),
        )
        self.sold = made_up_sales(products, HISTORY_DAYS + days)
        self.sold[:, 0] += 1
        self.ran_out = np.zeros(self.sold.shape, dtype=bool)
        self.stock = 5 * self.sold[:, HISTORY_DAYS - 7 : HISTORY_DAYS].mean(axis=1).round()
        self.coming: defaultdict[str, list[dict[str, Any]]] = defaultdict(list)
        for first in range(0, HISTORY_DAYS, 100):
            self.post_sales(range(first, min(first + 100, HISTORY_DAYS)))
        random = np.random.default_rng(1)
        terms = [
            {"product": code, "price": round(2 * cost, 2), "unit_cost": cost, "holding_cost": cost / 100}
            | {"order_cost": 1, "lead_time": 2, "supplier": f"s{number % 20}"}
            for number, (code, cost) in enumerate(
                zip(self.codes, random.uniform(1, 9, products).round(2), strict=True)
            )
        ]
        service.store("products", terms)

    def post_sales(self, days: range) -> None:
        rows = [
            {"product": code, "date": self.dates[day], "quantity": int(sold[day]), "in_stock": not out[day]}
            for code, sold, out in zip(self.codes, self.sold, self.ran_out, strict=True)
            for day in days
            if sold[day] or out[day]
        ]
        self.service.store("sales", rows)

    def trade(self, day: int) -> tuple[str, int]:
        """Returns the plan's id and how many lines were accepted."""
        today, service = self.dates[day], self.service
        counts = zip(self.codes, self.stock, strict=True)
        service.store("products", [{"product": c, "on_hand": n, "on_hand_date": today} for c, n in counts])
        job = service.ended(service.submit("plans", {"site": "shop", "start": today, **self.request}))
        accepted = service.ok("POST", f"{job['result_url']}/accept")["items"]
        for order in accepted:
            self.coming[order["arrival_date"]].append(order)
        for order in self.coming[today]:
            self.stock[int(order["product"][1:])] += order["quantity"]
        references = {order["reference"] for order in self.coming[today]}
        service.store("open-orders/receive", [{"reference": each, "date": today} for each in references])
        self.ran_out[:, day] = self.sold[:, day] > self.stock
        self.sold[:, day] = np.minimum(self.sold[:, day], self.stock)
        self.stock -= self.sold[:, day]
        self.post_sales(range(day, day + 1))
        return job["id"], len(accepted)

    def check_inputs(self, day: int, plan_id: str) -> None:
        series = {
            each["product"]: each["values"]
            for each in self.service.get(f"/v1/plans/{plan_id}/inputs")["series"]
        }
        read = np.array([series[code] for code in self.codes], dtype=float)
        np.testing.assert_array_equal(read, np.where(self.ran_out, np.nan, self.sold)[:, :day])


def report(before: Counter[str], first: Counter[str], last: Counter[str], days: int) -> None:
    """A year is the first plan, which stores the history once, and 364 days at the pace of the others."""
    sales_a_day = before["sales"] / HISTORY_DAYS
    print(f"sales: {before['sales'] / 1e3:,.0f} kB before the first plan, {sales_a_day / 1e3:.1f} kB a day")
    year = {}
    for part in [*list(PARTS)[1:], "the rest"]:
        once, daily = first[part] - before[part], (last[part] - first[part]) / (days - 1)
        year[part] = once + daily * (YEAR - 1)
        growth = f"{once / 1e3:,.0f} kB at first, then {daily / 1e3:,.1f} kB a day"
        print(f"{part}: {growth}; {year[part] / 1e6:,.1f} MB a year")
    kept = year["inputs"] + year["the rest"]
    for name, size in {
        "inputs and the rest": kept,
        "with orders and receipts": kept + year["orders and receipts"],
    }.items():
        ratios = (size / (sales_a_day * span) for span in (YEAR, HISTORY_DAYS + YEAR))
        print("{}, over the sales: {:.2f} of that year's, {:.2f} of the site's".format(name, *ratios))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--database-url", help="an empty database")
    parser.add_argument("--products", type=int, default=1_000)
    parser.add_argument("--days", type=int, default=30)
    parser.add_argument("--quick", action="store_true", help="plan with a simple model and rule")
    options = parser.parse_args()
    logging.disable(logging.WARNING)  # there is no broker, and none is needed
    request = (
        {"model": "seasonal_naive", "method": "order_up_to", "horizon": 4, "paths": 100}
        if options.quick
        else {}
    )
    with (
        tempfile.TemporaryDirectory() as folder,
        local_service(data_dir=folder, database_url=options.database_url) as service,
    ):
        migrate(service.database)
        shop = Shop(service, options.products, options.days, request)
        before, plans = sizes(service), [shop.trade(HISTORY_DAYS)]
        first = sizes(service)
        plans += [shop.trade(HISTORY_DAYS + day) for day in range(1, options.days)]
        report(before, first, sizes(service), options.days)
        print(f"lines accepted: {np.mean([lines for _, lines in plans]):.0f} a day")
        for day in np.linspace(0, options.days - 1, 5, dtype=int):
            shop.check_inputs(HISTORY_DAYS + day, plans[day][0])
        print("the inputs of five plans, from the first to the last, read back exactly")


if __name__ == "__main__":
    main()
