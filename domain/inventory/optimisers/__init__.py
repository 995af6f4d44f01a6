"""The planning methods that search for the best orders. `Optimiser` is the table of them."""

from domain.inventory.optimisers.exact import Exact

Optimiser = Exact
