import numpy as np
import pandas as pd
import pytest
from utilsforecast import losses

from domain.forecast.metrics import naive_scale, point_errors, with_quantiles

RANDOM = np.random.default_rng(0)
HISTORY, ACTUAL, PREDICTED = (RANDOM.gamma(3, 10, (1, length)) for length in (40, 12, 12))


def table(values, **columns):
    return pd.DataFrame({"unique_id": "a", "ds": range(values.shape[1]), "y": values[0], **columns})


def test_point_errors_agree_with_utilsforecast():
    (ours,) = point_errors(ACTUAL, PREDICTED, naive_scale(HISTORY, 7)).errors()

    def theirs(loss, **options):
        return loss(table(ACTUAL, m=PREDICTED[0]), ["m"], **options)["m"].item()

    assert ours.mad == pytest.approx(theirs(losses.mae))
    assert ours.rmse == pytest.approx(theirs(losses.rmse))
    assert ours.bias == pytest.approx(theirs(losses.bias))
    assert ours.mape == pytest.approx(100 * theirs(losses.mape))
    assert ours.smape == pytest.approx(200 * theirs(losses.smape))
    assert ours.mase == pytest.approx(theirs(losses.mase, seasonality=7, train_df=table(HISTORY)), abs=1e-6)


def test_quantile_loss_and_coverage_agree_with_utilsforecast():
    levels, quantiles = [0.1, 0.9], PREDICTED[:, :, None] * [0.5, 1.5]
    (ours,) = with_quantiles(point_errors(ACTUAL, PREDICTED), ACTUAL, quantiles, levels).errors()
    frame = table(ACTUAL, **{"m-lo-80": quantiles[0, :, 0], "m-hi-80": quantiles[0, :, 1]})
    theirs = losses.mqloss(frame, {"m": ["m-lo-80", "m-hi-80"]}, np.array(levels))
    assert ours.quantile_loss == pytest.approx(theirs["m"].item())
    assert ours.coverage == pytest.approx(losses.coverage(frame, ["m"], 80)["m"].item(), abs=1e-6)


def test_mape_leaves_out_zero_demand_and_says_how_often():
    actual, predicted = (
        np.array([[10, 0, np.nan, 20], [0, 0, 0, 0]]),
        np.array([[12.0, 3, 5, 15], [0, 0, 0, 0]]),
    )
    some, none = point_errors(actual, predicted).errors()
    assert (some.periods, some.mape, some.mape_left_out) == (3, 22.5, 1)
    assert (none.mape, none.mape_left_out, none.smape, none.mase) == (None, 4, 0, None)


def test_origins_pool_as_one_stretch():
    halves = point_errors(ACTUAL[:, :5], PREDICTED[:, :5]) + point_errors(ACTUAL[:, 5:], PREDICTED[:, 5:])
    assert halves.errors() == point_errors(ACTUAL, PREDICTED).errors()
