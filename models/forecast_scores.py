"""The forecasts of a site's past plans, and how they compared with sales."""

import zlib
from datetime import date

from pydantic_core import from_json, to_json
from sqlalchemy import Connection, delete, select, update

from domain.buying.accuracy import Forecast, ForecastScore
from models.sites import Site
from models.sql import upsert
from models.tables import forecast_scores

_OWN = forecast_scores.c
MOST_WAITING = 31


def packed(forecast: Forecast) -> bytes:
    return zlib.compress(to_json(forecast), 1)


def waiting_forecasts(connection: Connection, site: Site) -> dict[date, Forecast]:
    query = select(_OWN.start, _OWN.forecast).where(
        _OWN.site_id == site.id, _OWN.frequency == site.settings.frequency, _OWN.forecast.is_not(None)
    )
    return {start: from_json(zlib.decompress(forecast)) for start, forecast in connection.execute(query)}


def store_forecast(connection: Connection, site: Site, start: date, forecast: bytes) -> None:
    """A later plan for the same start takes the place of an earlier one."""
    row = {"site_id": site.id, "start": start, "frequency": site.settings.frequency}
    upsert(connection, forecast_scores, [{**row, "forecast": forecast, "score": None}])
    waiting = (_OWN.site_id == site.id) & _OWN.forecast.is_not(None)
    latest = select(_OWN.start).where(waiting).order_by(_OWN.start.desc()).limit(MOST_WAITING)
    connection.execute(delete(forecast_scores).where(waiting, _OWN.start.not_in(latest)))


def store_score(connection: Connection, site: Site, score: ForecastScore) -> None:
    this = (_OWN.site_id == site.id) & (_OWN.start == score.start)
    connection.execute(
        update(forecast_scores).where(this).values(forecast=None, score=score.model_dump_json())
    )


def list_scores(connection: Connection, site: Site, before: date, limit: int) -> list[ForecastScore]:
    """Newest first."""
    query = select(_OWN.score).where(_OWN.site_id == site.id, _OWN.score.is_not(None), _OWN.start < before)
    scores = connection.scalars(query.order_by(_OWN.start.desc()).limit(limit))
    return [ForecastScore.model_validate_json(score) for score in scores]
