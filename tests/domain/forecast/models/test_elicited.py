import numpy as np
import pytest
from pydantic import ValidationError
from scipy import stats

from domain.errors import InvalidInput
from domain.forecast.models import Elicited

FIRST = np.array([0])
LEVELS = np.array([0.1, 0.5, 0.9])


def test_three_points_are_a_triangle_and_need_no_history(task_of):
    prediction = Elicited(estimates=[{"points": [10, 20, 60]}]).predict(task_of([[]]))
    triangle = stats.triang(0.2, 10, 50)
    assert prediction.mean == pytest.approx(triangle.mean())
    assert prediction.quantiles(FIRST, LEVELS)[0, 0] == pytest.approx(triangle.ppf(LEVELS))


def test_five_points_follow_the_weekday(task_of):
    week = [[day, day + 1, day + 2, day + 5, day + 9] for day in range(0, 70, 10)]
    prediction = Elicited(estimates=[{"points": week}]).predict(task_of([1, 1], 6))
    assert prediction.quantiles(FIRST, LEVELS)[0, [0, 5]] == pytest.approx(
        np.array([[21, 22, 25], [1, 2, 5]])
    )


def test_a_product_with_no_estimate_fails_alone(task_of):
    model = Elicited(estimates=[{"product": "p1", "points": [1, 2, 3]}])
    assert list(model.predict(task_of([[], []])).failures) == [0]


def test_persistence_widens_the_total(task_of):
    models = (Elicited(estimates=[{"points": [0, 5, 10]}], persistence=share) for share in (0, 1))
    free, tied = (model.predict(task_of([[]], 9)).sample(FIRST, 5_000, 0).sum(axis=1) for model in models)
    assert tied.std() / free.std() == pytest.approx(3, rel=0.05)


@pytest.mark.parametrize(("points", "advice"), [([3, 2, 1], "in order"), ([1, 2], "Give 3 points")])
def test_points_must_be_three_or_five_in_order(points, advice):
    with pytest.raises(ValidationError, match=advice):
        Elicited(estimates=[{"points": points}])


def test_points_must_cover_the_whole_season(task_of):
    with pytest.raises(InvalidInput, match="or 7"):
        Elicited(estimates=[{"points": [[1, 2, 3]] * 5}]).predict(task_of([[]]))
