"""Every planning method that a request can name."""

from typing import Annotated

from pydantic import Field

from domain.inventory.choices import by_name, name_or_object
from domain.inventory.contract import Method
from domain.inventory.optimisers import Optimiser
from domain.inventory.rules.auto import AutoMethod
from domain.inventory.rules.textbook import EoqMethod, OrderUpToMethod

_Union = AutoMethod | Optimiser | EoqMethod | OrderUpToMethod
AnyMethod = Annotated[_Union, Field(discriminator="name"), name_or_object(_Union, "method")]
METHODS: dict[str, type[Method]] = by_name(_Union)
