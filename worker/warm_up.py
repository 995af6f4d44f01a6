"""Loads and compiles the default path at start, so that the first job is as quick as the tenth."""

from domain.control import Control
from domain.demand.request import Loaded
from worker.kinds import KINDS, Chunked

_HISTORY = {
    "horizon": 7,
    "series": [
        {"product": name, "start": "2024-01-01", "values": [size + day * 7 % 5 for day in range(60)]}
        for name, size in (("slow", 0), ("fast", 40), ("loose", 7.5))
    ],
}
_TERMS = [{"product": s, "price": 2, "unit_cost": 1, "holding_cost": 0.1} for s in ("slow", "fast", "loose")]
_REQUESTS = (("forecasts", _HISTORY), ("plans", {**_HISTORY, "products": _TERMS}))


def warm_up() -> None:
    for name, request in _REQUESTS:
        kind = KINDS[name]
        assert not isinstance(kind.work, Chunked)
        kind.work(kind.request.model_validate(request), Loaded(), Control())
