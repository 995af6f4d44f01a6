from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.formula.api import ols
from statsmodels.stats.anova import AnovaRM, anova_lm

from domain.control import Control
from domain.experiments.factorial.analysis.analyse import analyse
from domain.experiments.factorial.analysis.anova import full_model, reduce_model
from domain.experiments.factorial.analysis.layout import Layout
from domain.experiments.factorial.analysis.options import AnalysisOptions
from domain.experiments.factorial.analysis.ranks import friedman
from domain.experiments.factorial.analysis.report import Response

# The vascular grafts of Montgomery's Design and Analysis of Experiments: yield by pressure and resin batch.
GRAFTS = Layout(
    {"pressure": ["8500", "8700", "8900", "9100"]},
    np.array(
        [
            [90.3, 89.2, 98.2, 93.9, 87.4, 97.9],
            [92.5, 89.5, 90.6, 94.7, 87.0, 95.8],
            [85.5, 90.8, 89.6, 86.2, 88.0, 93.4],
            [82.5, 89.5, 85.6, 87.4, 78.9, 90.7],
        ]
    ),
)


def layout_of(values, blocks=()):
    factors = {
        name: [f"{name}{i}" for i in range(n)] for name, n in zip("abc", values.shape[:-1], strict=False)
    }
    return Layout(factors, values, frozenset(blocks))


def analysed(layout, higher_is_better=False, **options):
    return analyse(layout, Response("y", "yield", higher_is_better), AnalysisOptions(**options), Control())


def frame(layout):
    rows = product(*layout.factors.values(), map(str, range(layout.values.shape[-1])))
    return pd.DataFrame(rows, columns=[*layout.factors, "replication"]).assign(y=layout.values.ravel())


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def test_anova_matches_the_published_vascular_graft_table():
    pressure, batch, residual = analysed(GRAFTS).anova
    assert [row.degrees_of_freedom for row in (pressure, batch, residual)] == [3, 5, 15]
    assert [round(row.sum_of_squares, 2) for row in (pressure, batch, residual)] == [178.17, 192.25, 109.89]
    assert (round(pressure.f, 2), round(pressure.p_value, 4)) == (8.11, 0.0019)
    assert (round(batch.f, 2), round(batch.p_value, 4), batch.block) == (5.25, 0.0055, True)


def test_tukey_matches_the_published_vascular_graft_differences():
    found = [
        (
            each.level,
            each.versus,
            *np.round([each.difference, each.lower, each.upper], 2),
            round(each.p_value, 3),
        )
        for each in analysed(GRAFTS).tukey
    ]
    assert found == [
        ("8700", "8500", -1.13, -5.64, 3.37, 0.885),
        ("8900", "8500", -3.90, -8.40, 0.60, 0.101),
        ("9100", "8500", -7.05, -11.55, -2.55, 0.002),
        ("8900", "8700", -2.77, -7.27, 1.74, 0.325),
        ("9100", "8700", -5.92, -10.42, -1.41, 0.009),
        ("9100", "8900", -3.15, -7.65, 1.35, 0.226),
    ]


def test_the_conclusion_names_the_best_level_and_those_it_cannot_be_told_from():
    conclusion = analysed(GRAFTS, higher_is_better=True).conclusion
    assert "8500 has the highest mean yield, 92.82" in conclusion
    assert "clearly better than 9100 (85.77)." in conclusion
    assert "cannot be told apart from 8700 (91.68) and 8900 (88.92)." in conclusion


def test_pooled_tests_effects_and_residual_checks_match_least_squares():
    layout = layout_of(noise(3, 2, 4, 5) + np.array([[0, 3], [0, 0], [3, 0]])[:, :, None, None], blocks="c")
    ours = analysed(layout, error="pooled", power=1)
    data = frame(layout)
    fit = ols("y ~ C(a, Sum) * C(b, Sum) + c + replication", data).fit()
    theirs = anova_lm(fit, typ=2).rename(lambda name: name.replace("C(", "").replace(", Sum)", "").lower())
    assert {row.term for row in ours.anova} == set(theirs.index)
    for row in ours.anova[:-1]:
        found = [row.sum_of_squares, row.degrees_of_freedom, row.f, row.p_value]
        assert found == pytest.approx(list(theirs.loc[row.term]))
    first, name = ours.effects[0], "C(a, Sum)[S.a0]"
    expected = [fit.params[name], fit.bse[name], fit.pvalues[name]]
    assert [first.effect, first.standard_error, first.p_value] == pytest.approx(expected)
    cells = [group for _, group in fit.resid.groupby([data.a, data.b, data.c])]
    assert ours.residual_checks.levene_p_value == pytest.approx(stats.levene(*cells).pvalue)
    assert ours.residual_checks.jarque_bera_p_value == pytest.approx(stats.jarque_bera(fit.resid).pvalue)


def test_paired_tests_match_a_repeated_measures_anova():
    layout = layout_of(noise(3, 2, 4, 6))
    theirs = AnovaRM(frame(layout), "y", "replication", ["a", "b", "c"]).fit().anova_table
    ours = {row.term: row for row in analysed(layout, interactions=3).first_anova}
    for term, expected in theirs.iterrows():
        row = ours[term]
        found = [row.f, row.degrees_of_freedom, row.error_degrees_of_freedom, row.p_value]
        assert found == pytest.approx(list(expected))


def test_two_levels_are_compared_as_by_a_paired_t_test():
    values = noise(2, 12)
    (difference,) = analysed(layout_of(values), power=1).tukey
    expected = stats.ttest_rel(values[1], values[0])
    assert difference.p_value == pytest.approx(expected.pvalue)
    assert (difference.lower, difference.upper) == pytest.approx(tuple(expected.confidence_interval()))


def test_idle_interactions_are_dropped_largest_first_and_a_planted_one_stays():
    values = noise(2, 2, 3, 30) + np.array([[1, 0], [0, 2]])[:, :, None, None]
    analysis = analysed(layout_of(values), interactions=3)
    assert analysis.dropped[0] == "a:b:c"
    assert [row.term for row in analysis.anova] == ["a", "b", "c", "a:b", "replication", "residual"]
    assert "depends on the b: a1 at b0; a0 at b1." in analysis.conclusion


def test_about_5_percent_of_null_tests_reject_when_only_some_runs_share_a_series():
    """Levels of `a` see one series, as models do; each level of `b` has its own, as generators do."""
    random, trials = np.random.default_rng(1), 1_000
    rejected = {"paired": np.zeros(3), "pooled": np.zeros(3)}
    for _ in range(trials):
        shared = 3 * random.normal(size=15) + 2 * random.normal(size=(2, 15))
        layout = layout_of(shared + random.normal(size=(3, 2, 15)))
        for error, counts in rejected.items():
            model = full_model(layout, AnalysisOptions(error=error))
            kept = reduce_model(model).model
            counts += [kept.p_value((0,)) < 0.05, kept.p_value((1,)) < 0.05, (0, 1) in kept.terms]
    assert rejected["paired"] / trials == pytest.approx([0.05] * 3, abs=0.02)
    assert rejected["pooled"][1] / trials > 0.2


@pytest.mark.parametrize(("power", "undo"), [(0, np.exp), (0.5, np.square)])
def test_residuals_that_fail_their_checks_get_the_power_that_mends_them(power, undo):
    values = undo(np.array([2.0, 4, 6])[:, None] + 0.4 * noise(3, 300))
    analysis = analysed(layout_of(values))
    assert not analysis.checks_before_transformation.passed
    assert analysis.transformation.power == power
    assert analysis.residual_checks.passed
    plain = analysed(layout_of(values**power if power else np.log(values)), power=1)
    assert analysis.anova[0].f == pytest.approx(plain.anova[0].f)
    assert [each.mean for each in analysis.effects] == pytest.approx(values.mean(axis=1))


def test_a_response_with_losses_is_shifted_before_it_is_transformed():
    analysis = analysed(layout_of(np.exp(noise(3, 100)) - 5), power=0)
    assert analysis.transformation.shift > 4
    assert np.isfinite([row.sum_of_squares for row in analysis.anova]).all()


def test_friedman_matches_scipy_with_ties():
    values = np.rint(2 * noise(4, 25))
    ours, theirs = friedman("a", list("wxyz"), values), stats.friedmanchisquare(*values)
    assert (ours.statistic, ours.p_value) == pytest.approx(tuple(theirs))


def test_a_tied_win_is_split():
    values = np.array([[1.0, 1, 5, 1], [1, 2, 4, 3], [2, 3, 6, 2]])
    assert analysed(layout_of(values)).wins[0].shares == {"a0": 0.625, "a1": 0.375, "a2": 0}


def test_runs_that_do_not_vary_give_certain_answers_and_no_nan():
    values = np.broadcast_to(np.array([0.1, 0.3])[:, None, None] + 1e8, (2, 3, 5))
    analysis = analysed(layout_of(values))
    assert {row.term: row.p_value for row in analysis.anova[:2]} == {"a": 0, "b": 1}
    assert [each.significant for each in analysis.tukey] == [True, False, False, False]
    assert "no difference" in analysed(layout_of(np.zeros((2, 4)))).conclusion
