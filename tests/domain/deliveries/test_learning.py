from datetime import date, timedelta

import numpy as np
import pytest

from domain.deliveries import learning
from domain.deliveries.history import Delivery
from domain.inventory.terms import Supplier

TODAY = date(2025, 3, 3)


def deliveries(delays, every=7):
    """The last was due `every` days ago. Those that have not come by today are awaited."""
    found = []
    for place, late in enumerate(delays):
        ago = every * (len(delays) - place)
        came = [(late, 1.0)] if late < ago else []
        found.append(Delivery(TODAY - timedelta(ago), 5, came, waiting=1 - len(came)))
    return found


def chances(history, frequency="day", **others):
    delays = learning.learn({"S": history, **others}, TODAY, frequency)["S"].delays
    return {each.periods: each.probability for each in Supplier(name="S", delays=delays).delays}


def test_many_deliveries_give_their_distribution_although_the_slowest_are_still_awaited(monkeypatch):
    monkeypatch.setattr(learning, "HALF_LIFE", 1e9)
    learned = chances(deliveries([0, 2, 0, 40] * 25, every=1))
    assert [learned[0], learned[2]] == pytest.approx([0.5, 0.25], abs=0.02)
    # Only 15 of the 90 that have come were 40 days late.
    assert sum(chance for periods, chance in learned.items() if periods >= 38) == pytest.approx(
        0.25, abs=0.02
    )


def test_few_deliveries_are_trusted_little_and_other_suppliers_count():
    late = [1 - chances(deliveries([3] * count))[0] for count in (1, 4, 40)]
    assert late == pytest.approx([1 / 3, 2 / 3, 0.92], abs=0.02)
    assert 1 - chances(deliveries([3]), other=deliveries([2] * 40))[0] > 0.9


@pytest.mark.parametrize("seed", range(20))
def test_the_chances_add_up_and_a_longer_delay_than_any_seen_stays_possible(seed):
    rng = np.random.default_rng(seed)
    history = deliveries([2, *rng.geometric(rng.uniform(0.05, 0.9), rng.integers(1, 60)).tolist()])
    learned = chances(history)
    seen = [days for each in history for days, _ in each.came]
    assert sum(learned.values()) == pytest.approx(1, abs=1e-3)
    assert max(learned) > max(seen + [(TODAY - each.due).days for each in history[-4:] if each.waiting])


def test_a_forgotten_order_is_no_evidence_and_a_recent_overdue_one_is():
    assert chances(deliveries([999, *[0] * 8])) == {}
    assert max(chances(deliveries([*[0] * 8, 999]))) > 7


def test_nothing_is_learned_of_a_supplier_with_no_receipt():
    assert learning.learn({"S": deliveries([999])}, TODAY, "day") == {}


def test_a_weekly_site_counts_in_whole_weeks():
    assert chances(deliveries([1, 3, 2] * 4), "week") == {}
    learned = chances(deliveries([13, 15] * 10, every=21), "week")
    assert max(learned, key=learned.get) == 2
