"""The long-run cost of following `auto` in textbook stock systems, over their published optimum.

Run from the repository: python -m benchmarks.textbook [WORD], where a word picks systems by their name.
The cost is computed from the Markov chain, so it has no sampling error.
"""

import sys

from tests.domain.inventory.textbook import OPTIMA, long_run_cost


def main() -> None:
    for name, (system, optimum) in OPTIMA.items():
        if all(word in name for word in sys.argv[1:]):
            print(f"{name:40}optimum {optimum:7.3f}  auto {long_run_cost(system) / optimum:.3f}", flush=True)


if __name__ == "__main__":
    main()
