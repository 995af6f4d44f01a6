import random

from models import sales
from tests.support.client import days_from


def test_a_few_sales_merge_in_memory_as_they_do_in_the_database(service, monkeypatch):
    draw, days = random.Random(1), days_from("2024-01-01", 3)
    for _ in range(40):
        mode = draw.choice(["set", "add"])
        rows = [
            {
                "product": draw.choice("abcd"),
                "date": draw.choice(days),
                "quantity": draw.choice([0, 0, 1, -1, 2.5]),
                "in_stock": draw.random() < 0.8,
            }
            for _ in range(draw.randrange(6))
        ]
        outcomes = []
        for site, few_lines in (("memory", 200), ("staged", -1)):
            monkeypatch.setattr(sales, "FEW_LINES", few_lines)
            outcomes.append((service.store("sales", rows, site, mode=mode), service.stored("sales", site)))
        assert outcomes[0] == outcomes[1]
