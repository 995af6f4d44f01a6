"""The `diagnostics` job: what the sales look like, and what a model leaves unexplained."""

from dataclasses import replace
from datetime import date

import numpy as np
from pydantic import Field

from domain.control import Control
from domain.demand.diagnostics.covariance import ProductCovariance, product_covariance
from domain.demand.diagnostics.profile import SeriesDiagnostics, diagnose
from domain.demand.periods import Frequency
from domain.demand.request import Loaded
from domain.demand.undefined import known_mean
from domain.errors import InvalidInput
from domain.forecast.models.regression.lm import LinearRegression
from domain.forecast.pipeline.projection import project, regressors_for, task_for
from domain.forecast.pipeline.training_data import training_data
from domain.forecast.request import ForecastingRequest
from domain.schema import Frozen, Notice, Result

MOST_DIAGNOSED = 500
MOST_IN_COVARIANCE = 50
ABOUT_THE_FUTURE = ("covariate_forecast", "late_sales", "stale_history", "sold_out")


class DiagnosticsRequest(ForecastingRequest):
    """Describe the sales, and the residuals of `model`."""

    lags: int | None = Field(None, ge=1, le=400)
    """How many lags the correlograms and the Ljung-Box test use. By default two seasons, or a third of
    the known values if that is less."""


class ProductDiagnostics(Frozen):
    """One product's diagnostics."""

    product: str
    """The product's code."""
    model: str
    """The model that really produced the residuals."""
    data: SeriesDiagnostics | None
    """On the sales, closed days aside. Null if none are known."""
    residuals: SeriesDiagnostics | None
    """On sales less the model's one-step fitted values. Null if it has none."""


class Diagnostics(Result):
    """Statistics on sales and on residuals, each with a `reading` in plain words."""

    frequency: Frequency
    """The length of a period."""
    start: date
    """The first period examined."""
    periods: int
    """How many periods are examined."""
    products: list[ProductDiagnostics]
    """Each product's diagnostics: at most the 500 that sell most."""
    covariance: ProductCovariance | None
    """Between the sales of at most the 50 products that sell most. Null for a single product."""
    residual_covariance: ProductCovariance | None
    """Between the same products' residuals: what is left once their own patterns are allowed for."""


def run_diagnostics(request: DiagnosticsRequest, loaded: Loaded, control: Control) -> Diagnostics:
    data = training_data(request, loaded)
    if not data.reported_length:
        raise InvalidInput("No sales are known before the start. Give some history.")
    data, notices = data.between(0, data.reported_length), list(data.warnings)
    volume = np.nan_to_num(known_mean(data.history.values))
    if len(volume) > MOST_DIAGNOSED:
        detail = f"Only the {MOST_DIAGNOSED} best sellers are examined. Pick others with `only`."
        notices.append(Notice(code="products_left_out", detail=detail))
    kept = np.sort(np.argsort(-volume, kind="stable")[:MOST_DIAGNOSED])
    data = replace(data, history=data.history.take(kept))
    history, timeline = data.history, data.history.timeline

    prediction = project(request, data, request.horizon or 1, control.part(0, 0.25)).prediction
    if prediction.fitted is None:
        detail = f"`{request.model.name}` has no fitted values, so the residuals are those of `lm`."
        notices.append(Notice(code="fallback", detail=detail))
        regression = request.model_copy(update={"model": LinearRegression()})
        prediction = project(regression, data, 1, control.part(0.25, 0.3)).prediction
    notices += [notice for notice in prediction.warnings if notice.code not in ABOUT_THE_FUTURE]
    task = task_for(request, history, 1, control)
    regressors = regressors_for(request, data.drivers, task).regressors
    sales = np.where(task.history.known, history.values, np.nan)
    residuals = np.full(sales.shape, np.nan) if prediction.fitted is None else sales - prediction.fitted

    products = []
    for row, (product, model) in enumerate(zip(history.products, prediction.models or (), strict=True)):
        own = {each.name: each.values[min(row, len(each.values) - 1), :-1] for each in regressors}
        covariates = {name: values for name, values in own.items() if values.any()}
        of_sales, left = (
            diagnose(each[row], timeline, covariates, request.lags, request.seed)
            for each in (sales, residuals)
        )
        products.append(ProductDiagnostics(product=product, model=model, data=of_sales, residuals=left))
        if of_sales is not None and left is None:
            detail = f"`{model}` has no fitted values for it, so there are no residuals to examine."
            notices.append(Notice(code="no_residuals", product=product, detail=detail))
        control.report(0.3 + 0.7 * (row + 1) / len(kept))
    leading = np.sort(np.argsort(-volume[kept], kind="stable")[:MOST_IN_COVARIANCE])
    codes = [history.products[row] for row in leading]
    return Diagnostics(
        frequency=request.frequency,
        start=timeline.start,
        periods=timeline.length,
        products=products,
        covariance=product_covariance(codes, sales[leading]),
        residual_covariance=product_covariance(codes, residuals[leading]),
        warnings=notices,
    )
