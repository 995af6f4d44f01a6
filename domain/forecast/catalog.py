"""Every model that a request can name."""

from typing import Annotated

from pydantic import Field

from domain.forecast.contract import Model
from domain.forecast.models import SingleModel
from domain.forecast.models.auto import Auto
from domain.forecast.models.combination.best import Best
from domain.forecast.models.combination.ensemble import Ensemble
from domain.forecast.models.naming import models_by_name, name_alone

_Union = Auto | Best | Ensemble | SingleModel
AnyModel = Annotated[_Union, Field(discriminator="name"), name_alone(_Union)]
MODELS: dict[str, type[Model]] = models_by_name(_Union)
