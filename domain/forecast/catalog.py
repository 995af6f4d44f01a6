"""Every model that a request can name."""

from typing import Annotated

from domain.forecast.models import SingleModel
from domain.schema import NameAlone

AnyModel = Annotated[SingleModel, NameAlone]
