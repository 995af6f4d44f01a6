"""An analysis in plain words."""

from collections.abc import Iterator, Sequence

from domain.experiments.factorial.analysis.comparisons import LevelEffect
from domain.experiments.factorial.analysis.layout import Layout
from domain.experiments.factorial.analysis.options import AnalysisOptions
from domain.experiments.factorial.analysis.report import Response, ResponseAnalysis


def conclude(analysis: ResponseAnalysis, response: Response, losses: Layout, options: AnalysisOptions) -> str:
    """`losses` holds the response, negated if more is better."""
    sentences = [
        *_best_level(analysis, response, options),
        *_other_factors(analysis, response, losses, options),
        *_interactions(analysis, losses, options),
        *_cautions(analysis, options),
    ]
    return " ".join(sentences)


def _listed(words: Sequence[str]) -> str:
    return words[0] if len(words) == 1 else f"{', '.join(words[:-1])} and {words[-1]}"


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1_000 else f"{value:.4g}"


def _chance(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"


def _spoken(factor: str) -> str:
    return factor.replace("_", " ")


def _p_value(analysis: ResponseAnalysis, term: str) -> float:
    return next(row.p_value or 0 for row in analysis.anova if row.term == term)


def _levels(analysis: ResponseAnalysis, factor: str) -> list[LevelEffect]:
    return [each for each in analysis.effects if each.factor == factor]


def _best_level(analysis: ResponseAnalysis, response: Response, options: AnalysisOptions) -> Iterator[str]:
    factor, levels = analysis.compared_factor, _levels(analysis, analysis.compared_factor)
    pick, extreme = (max, "highest") if response.higher_is_better else (min, "lowest")
    best, p_value = pick(levels, key=lambda each: each.mean), _p_value(analysis, factor)
    share = analysis.wins[0].shares[best.level]
    standing = f"the {extreme} mean {response.words}, {_number(best.mean)}, and wins {share:.0%} of the time"
    if p_value >= options.significance:
        yield (
            f"{analysis.replications:,} replications show no difference in {response.words} from the choice "
            f"of {_spoken(factor)} ({_chance(p_value)}). Within chance, {best.level} has {standing}."
        )
        return
    yield f"The {_spoken(factor)} matters ({_chance(p_value)}): {best.level} has {standing}."
    apart = {frozenset((e.level, e.versus)) for e in analysis.tukey if e.factor == factor and e.significant}
    beaten, tied, ahead = [], [], []
    for other in sorted(levels, key=lambda each: abs(each.mean - best.mean)):
        words = f"{other.level} ({_number(other.mean)})"
        if other is best:
            continue
        if frozenset((best.level, other.level)) not in apart:
            tied.append(words)
        elif pick(best.effect, other.effect) == best.effect:
            beaten.append(words)
        else:
            ahead.append(words)
    if beaten:
        yield f"It is clearly better than {_listed(beaten)}."
    if tied:
        yield f"It cannot be told apart from {_listed(tied)}."
    if ahead:
        yield f"Once extreme runs are weighed differently by the transformation, it trails {_listed(ahead)}."


def _other_factors(
    analysis: ResponseAnalysis, response: Response, losses: Layout, options: AnalysisOptions
) -> Iterator[str]:
    for axis in losses.studied[1:]:
        factor = losses.name((axis,))
        low, *_, high = sorted(_levels(analysis, factor), key=lambda each: each.mean)
        p_value = _p_value(analysis, factor)
        if p_value >= options.significance:
            yield f"The {_spoken(factor)} shows no overall effect ({_chance(p_value)})."
        else:
            yield (
                f"The {_spoken(factor)} matters ({_chance(p_value)}): mean {response.words} runs from "
                f"{_number(low.mean)} at {low.level} to {_number(high.mean)} at {high.level}."
            )


def _interactions(analysis: ResponseAnalysis, losses: Layout, options: AnalysisOptions) -> Iterator[str]:
    """Only those with the compared factor, since they decide whether one answer serves every setting."""
    significant = {row.term for row in analysis.anova if (row.p_value or 0) < options.significance}
    compared, steady = _spoken(analysis.compared_factor), []
    for axis in losses.studied[1:]:
        if losses.name((0, axis)) not in significant:
            continue
        others = tuple(other for other in range(1, losses.values.ndim) if other != axis)
        winners: dict[str, list[str]] = {}
        for level, winner in zip(
            losses.levels(axis), losses.values.mean(axis=others).argmin(axis=0), strict=True
        ):
            winners.setdefault(losses.levels(0)[winner], []).append(level)
        factor = _spoken(losses.name((axis,)))
        if len(winners) == 1:
            steady.append(factor)
        else:
            cases = "; ".join(f"{winner} at {_listed(levels)}" for winner, levels in winners.items())
            yield f"The {compared} with the best mean depends on the {factor}: {cases}."
    if steady:
        yield f"The size of the gaps depends on the {_listed(steady)}, but the best {compared} does not."


def _cautions(analysis: ResponseAnalysis, options: AnalysisOptions) -> Iterator[str]:
    if analysis.transformation:
        power = analysis.transformation.power
        form = f"the response to the power {power:g}" if power else "the logarithm of the response"
        yield f"The tests use {form}; the means quoted are not transformed."
    if not analysis.residual_checks.passed:
        by_ranks = analysis.friedman[0].p_value
        found = _p_value(analysis, analysis.compared_factor) < options.significance
        verdict = "agrees" if (by_ranks < options.significance) == found else "disagrees"
        yield (
            "The residuals are not normal with one variance, so the p-values are approximate; Friedman's "
            f"test, which assumes neither, {verdict} about the {_spoken(analysis.compared_factor)} "
            f"({_chance(by_ranks)})."
        )
