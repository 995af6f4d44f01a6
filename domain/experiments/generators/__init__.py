"""The table of generators: processes that make up demand, from stated parameters or fitted to history."""

from typing import Annotated

from pydantic import Field

from domain.choices import name_or_object
from domain.experiments.generators.auto import AutoGenerator
from domain.experiments.generators.counts import CountsGenerator
from domain.experiments.generators.garma import GarmaGenerator
from domain.experiments.generators.multivariate import JointSkewNormalGenerator, JointSkewTGenerator
from domain.experiments.generators.seasonal_errors import (
    GammaGenerator,
    NormalGenerator,
    PoissonGenerator,
    SkewNormalGenerator,
    SkewTGenerator,
)

_Union = (
    AutoGenerator
    | NormalGenerator
    | SkewNormalGenerator
    | SkewTGenerator
    | GammaGenerator
    | PoissonGenerator
    | CountsGenerator
    | JointSkewNormalGenerator
    | JointSkewTGenerator
    | GarmaGenerator
)
AnyGenerator = Annotated[_Union, Field(discriminator="name"), name_or_object(_Union, "generator")]
