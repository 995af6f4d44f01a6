"""The planning methods that search for the best orders. `Optimiser` is the table of them."""

from domain.inventory.optimisers.exact import Exact
from domain.inventory.optimisers.hominv import Hominv
from domain.inventory.optimisers.sominv import Sominv
from domain.inventory.optimisers.stochastic import Stochastic
from domain.inventory.optimisers.wagner_whitin import WagnerWhitin

Optimiser = Exact | Stochastic | Hominv | Sominv | WagnerWhitin
