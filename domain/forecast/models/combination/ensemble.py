"""Several models combined (M 3.3, T 3.3)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from domain.arrays import Floats, Ints, listed
from domain.demand.distribution import Draw, derived_seed, row_generator
from domain.errors import InvalidInput
from domain.forecast.contract import Model, Prediction, Task
from domain.forecast.models import SingleModel
from domain.forecast.models.auto import Auto
from domain.forecast.models.fallback import predict_each
from domain.forecast.models.naming import labels, name_alone
from domain.schema import Notice, Positive

Member = Annotated[Auto | SingleModel, Field(discriminator="name"), name_alone(Auto | SingleModel)]


class Combination(Model):
    """A model made of others."""

    uses_covariates = True

    models: Sequence[Model]

    @property
    def heeds_expert(self) -> bool:
        return any(model.heeds_expert for model in self.models)

    @property
    def reads_covariates(self) -> bool:
        return any(model.reads_covariates for model in self.models)


class Ensemble(Combination):
    """Combines several models, whose errors partly cancel. A model that fails on a product is left out
    for that product."""

    name: Literal["ensemble"] = "ensemble"
    use_when = "When several models do about as well, or to blend an expert's view with a model's."

    models: list[Member] = Field(["auto", "ets", "theta"], min_length=1, max_length=12, validate_default=True)
    """The models to combine: names, or objects with options."""
    weights: list[Positive] | None = Field(None, max_length=12)
    """One weight for each model, in any unit. By default they are equal."""
    combine: Literal["mean", "pool"] = "mean"
    """`mean` averages the models' quantiles. `pool` mixes their distributions, so the band widens where
    they disagree. The mean forecast is the same."""

    @model_validator(mode="after")
    def _one_weight_a_model(self) -> Self:
        if self.weights is not None and len(self.weights) != len(self.models):
            raise InvalidInput(f"Give {len(self.models)} weights, one for each of `models`.", "/weights")
        return self

    def predict(self, task: Task) -> Prediction:
        products, names = task.history.products, labels(self.models)
        members = predict_each(self.models, task)
        weights = np.tile(self.weights or [1.0] * len(members), (len(products), 1))
        for index, member in enumerate(members):
            weights[list(member.failures), index] = 0
        usable = np.asarray(weights.any(axis=1))
        weights[usable] /= weights[usable].sum(axis=1, keepdims=True)
        notices = [notice for member in members for notice in member.warnings]
        notices += [
            Notice(
                code="member_left_out",
                product=products[row],
                detail=f"`{name}` is left out of its ensemble. The cause: {why.rstrip('.')}.",
            )
            for name, member in zip(names, members, strict=True)
            for row, why in member.failures.items()
            if usable[row]
        ]
        blend = _Blend(members, weights)
        fits = [
            {
                "weights": dict(zip(names, shares, strict=True)),
                "models": {name: member.fits[row] for name, member in zip(names, members, strict=True)},
            }
            for row, shares in enumerate(listed(weights))
        ]
        return Prediction(
            mean=np.einsum("rm,mrt->rt", weights, np.array([member.mean for member in members])),
            sample=blend.averaged if self.combine == "mean" else blend.pooled,
            fits=fits,
            fitted=blend.fitted(),
            failures={row: members[0].failures[row] for row in np.flatnonzero(~usable).tolist()},
            warnings=notices,
        )


@dataclass(frozen=True, eq=False)
class _Blend:
    members: Sequence[Prediction]
    weights: Floats
    """Product × member. A product's weights add up to 1."""

    def averaged(self, rows: Ints, count: int, seed: int) -> Floats:
        """Q(p) = Σ w·Q_m(p). Averaging independent paths would narrow the band, so that average only
        decides which path gets which rank, which keeps the links between periods and between products."""
        shape = (len(rows), self.members[0].mean.shape[1], count)
        ranking, ordered = np.zeros(shape), np.zeros(shape)
        for index, member in enumerate(self.members):
            paths = (
                _all_periods(member, rows, count, derived_seed(seed, index))
                * self.weights[rows, index, None, None]
            )
            ranking += paths
            ordered += np.sort(paths, axis=2)
        np.put_along_axis(ranking, np.argsort(ranking, axis=2), ordered, axis=2)
        return ranking

    def pooled(self, rows: Ints, count: int, seed: int) -> Floats:
        """F(y) = Σ w·F_m(y). A path follows one member throughout, and the same one for every product."""
        random = row_generator(seed, -1)
        draws = (random.permutation(count) + random.random()) / count
        begins = self.weights[rows].cumsum(axis=1) - self.weights[rows]
        pool = np.zeros((len(rows), self.members[0].mean.shape[1], count))
        for index, member in enumerate(self.members):
            mine = (draws >= begins[:, index, None]) & (self.weights[rows, index, None] > 0)
            np.copyto(
                pool, _all_periods(member, rows, count, derived_seed(seed, index)), where=mine[:, None, :]
            )
        return pool

    def fitted(self) -> Floats | None:
        """The weighted mean over the members that have a fitted value for the period."""
        tables = [(index, each.fitted) for index, each in enumerate(self.members) if each.fitted is not None]
        if not tables:
            return None
        total, weight = np.zeros((2, *tables[0][1].shape))
        for index, table in tables:
            share = self.weights[:, index, None] * np.isfinite(table)
            total += share * np.nan_to_num(table)
            weight += share
        return total / np.where(weight > 0, weight, np.nan)


def _all_periods(member: Prediction, rows: Ints, count: int, seed: int) -> Floats:
    return member.sample(rows, count, Draw(seed, member.mean.shape[1]))
