"""Several series whose errors move together (Valencia Cárdenas 2016, section 3.2.6)."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from domain.arrays import Floats, listed
from domain.demand.panel import Panel
from domain.demand.periods import Timeline
from domain.errors import InvalidInput
from domain.experiments.generators.contract import Draws, Generator, applicable, completed
from domain.experiments.generators.profile import SkewedProfile, positions_with_run_in
from domain.experiments.generators.seasonal_errors import Degrees, degrees_of
from domain.experiments.generators.skewed import Skewed, matching, matching_degrees

MOST_MEMBERS = 50

Correlation = Annotated[float, Field(ge=-1, le=1)]
Row = Annotated[list[Correlation], Field(max_length=MOST_MEMBERS)]


class JointErrors(Generator):
    joint = True
    members: list[SkewedProfile] = Field([SkewedProfile()] * 3, min_length=1, max_length=MOST_MEMBERS)
    """Each series' parameters. By default three alike, or one for each product of the history."""
    correlation: Correlation | Annotated[list[Row], Field(max_length=MOST_MEMBERS)] = 0.5
    """The errors' scale matrix Ω, which is their correlation before skewing: one number for every pair, or
    the whole matrix."""

    @property
    def width(self) -> int:
        return len(self.members)

    def _matrix(self) -> Floats:
        if not isinstance(self.correlation, list):
            matrix = np.where(np.eye(self.width), 1.0, self.correlation)
        elif [len(row) for row in self.correlation] == [self.width] * self.width:
            matrix = np.array(self.correlation)
        else:
            size = f"{self.width} × {self.width}"
            raise InvalidInput(f"Give a {size} `correlation`: a row for each of `members`.", "/correlation")
        proper = np.allclose(matrix, matrix.T) and np.allclose(matrix.diagonal(), 1)
        if not proper or np.linalg.eigvalsh(matrix)[0] < -1e-9:
            raise InvalidInput(
                f"No {self.width} series can have this `correlation`. It must be symmetric and positive "
                "semi-definite, with 1 on the diagonal.",
                "/correlation",
            )
        return matrix

    @model_validator(mode="after")
    def _a_possible_correlation(self) -> Self:
        # Without `members`, the history decides how many series there are.
        if "members" in self.model_fields_set:
            self._matrix()
        return self

    def _skewed(self) -> Skewed:
        return Skewed(self._matrix(), np.array([member.skew for member in self.members]), degrees_of(self))

    def changed(self, **parameters: Any) -> Self:
        shared = applicable(parameters, SkewedProfile)
        # Default members stay marked as unset, so that a history can still decide their number.
        members = [member.model_copy(update=shared) for member in self.members]
        copy = self.model_copy(update={"members": members})
        copy.model_fields_set.intersection_update(self.model_fields_set)
        return copy

    def draw(self, timeline: Timeline, count: int, random: np.random.Generator) -> Draws:
        skewed = self._skewed()
        positions = positions_with_run_in(timeline, max(abs(each.lag_coefficient) for each in self.members))
        series = []
        for member, errors, mean in zip(
            self.members, skewed.draw(len(positions), count, random), skewed.mean, strict=True
        ):
            scales = member.scale_by_position(timeline)
            series.append(
                member.series_from(scales[positions, None] * (errors - mean), scales * mean, timeline)
            )
        return Draws(np.array(series))

    def for_products(self, count: int) -> Self:
        """With a member for each product: those that are stated, else as many of the default."""
        members = self.members if "members" in self.model_fields_set else self.members[:1] * count
        if count > MOST_MEMBERS or len(members) != count:
            raise InvalidInput(
                f"There are {count:,} products. {self.name} takes up to {MOST_MEMBERS}, with one entry "
                "of `members` for each or none at all. Choose the products with `only`."
            )
        return self.model_copy(update={"members": members})

    def fitted_to(self, history: Panel) -> Self:
        count = len(history.products)
        members = self.for_products(count).members
        rows = [history.take(np.array([row])) for row in range(count)]
        estimates = [member.estimates_from(row) for member, row in zip(members, rows, strict=True)]
        skewness, kurtosis = (np.array([each.moment(order) for each in estimates]) for order in (3, 4))
        fitted = completed(self, degrees_of_freedom=matching_degrees(skewness, kurtosis))
        matched = matching(
            skewness, _correlation(np.array([each.errors for each in estimates])), degrees_of(fitted)
        )
        members = [
            completed(member, skew=round(float(np.clip(skew, -1_000, 1_000)), 4))
            for member, skew in zip(members, matched.skews, strict=True)
        ]
        fitted = completed(fitted, correlation=listed(matched.correlation))
        spreads = fitted.model_copy(update={"members": members})._skewed().sd
        members = [
            member.with_estimates(each, each.sd / spread, row)
            for member, each, spread, row in zip(members, estimates, spreads, rows, strict=True)
        ]
        return fitted.model_copy(update={"members": members})


class JointSkewNormalGenerator(JointErrors):
    """Series that each follow y_t = β₀ + β₁y_{t−1} + e_t, with multivariate skew normal errors."""

    name: Literal["multivariate_skew_normal"] = "multivariate_skew_normal"
    """Names this generator."""


class JointSkewTGenerator(JointErrors):
    """Series that each follow y_t = β₀ + β₁y_{t−1} + e_t, with multivariate skew t errors."""

    name: Literal["multivariate_skew_t"] = "multivariate_skew_t"
    """Names this generator."""
    degrees_of_freedom: Degrees = 5
    """Fewer give heavier tails."""


def _correlation(errors: Floats) -> Floats:
    """Unknown errors count as 0, and a slight ridge keeps it invertible when periods are few."""
    known = np.nan_to_num(errors)
    unit = known / np.maximum(np.linalg.norm(known, axis=1, keepdims=True), 1e-12)
    return np.where(np.eye(len(errors)), 1.0, 0.99 * unit @ unit.T)
