"""From a request to future demand."""

from dataclasses import dataclass

import numpy as np

from domain.control import Control
from domain.demand.outlook import Outlook
from domain.demand.periods import DEFAULT_HORIZON
from domain.demand.request import Loaded, history_before_start
from domain.demand.series import outlook_of
from domain.forecast.contract import Task
from domain.forecast.fallback import predict_safely
from domain.forecast.request import OutlookRequest
from domain.schema import Notice


@dataclass(frozen=True, eq=False)
class FutureDemand:
    outlook: Outlook
    unseen: dict[str, float]
    """Units expected to have been sold between `Loaded.unseen_from` and the start, to take from stock."""
    warnings: list[Notice]


def future_demand(request: OutlookRequest, loaded: Loaded, control: Control) -> FutureDemand:
    if request.demand is not None:
        return FutureDemand(
            outlook_of(request.demand, request.frequency, request.start, request.horizon), {}, []
        )
    history, notices = history_before_start(request, loaded)
    horizon = request.horizon or DEFAULT_HORIZON[request.frequency]
    task = Task(
        history, horizon, (), request.country, frozenset(request.closed_dates), request.seed, False, control
    )
    prediction = predict_safely(request.model, task)
    whole = history.whole & np.any(history.known, axis=1)
    outlook = Outlook(history.products, task.future, prediction.mean, prediction.sample, whole)
    return FutureDemand(outlook, {}, [*notices, *prediction.warnings])
