"""A site's customer orders as the term `customer_orders` of its stocked products."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import Any

from sqlalchemy import Connection

from domain.demand.totals import Conversion, applicable, stock_recipes
from models.customer_orders import booked_by_date
from models.sites import Site


def load_bookings(
    connection: Connection, site: Site, conversions: Sequence[Conversion]
) -> dict[str, dict[str, Any]]:
    """The term by product, summed by date and in stocked units."""
    booked = booked_by_date(connection, site)
    sold, terms = list(booked), {}
    for code, recipe in stock_recipes(sold, applicable(conversions, booked)).items():
        units: defaultdict[date, float] = defaultdict(float)
        for row, factor in recipe.items():
            for day, quantity in booked[sold[row]].items():
                units[day] += factor * quantity
        terms[code] = {
            "customer_orders": [{"date": str(day), "quantity": round(units[day], 9)} for day in sorted(units)]
        }
    return terms
