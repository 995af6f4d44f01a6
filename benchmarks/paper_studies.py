"""Reruns the papers' studies and prints the figures of docs/paper-studies.md.

    python benchmarks/paper_studies.py [--keep FOLDER] [STUDY ...]

Each study is an ordinary request to `POST /v1/experiments`, run here in one process. With `--keep`, results
are saved to the folder, and one that is there already is read instead of run.
"""

import argparse
import time
from itertools import product
from pathlib import Path
from statistics import fmean
from typing import Any

from domain.control import Control
from domain.demand.request import Loaded
from domain.experiments.experiments import Experiment, ExperimentRequest, combine, count_chunks, run_chunk
from domain.experiments.factorial.analysis.report import ResponseAnalysis

BOTH_PROTOCOLS = {"protocol": ["papers", "honest"]}
STUDIES: dict[str, dict[str, Any]] = {
    "wins": {"preset": "thesis_wins", "factors": BOTH_PROTOCOLS},
    "article": {"preset": "article_wins", "factors": BOTH_PROTOCOLS},
    "defaults": {
        "preset": "thesis_wins",
        "factors": {
            "model": ["auto", "arima", "ets", "lm", "brm", "bdlm1", "bdlm2"],
            "generator": "skew_t",
            "mean": 200,
            "skew": 50,
            **BOTH_PROTOCOLS,
        },
        "responses": ["mape", "rmse", "quantile_loss"],
    },
    "policies": {
        "preset": "thesis_policies",
        "factors": {"stock_valuation": ["free", "terms"], **BOTH_PROTOCOLS},
        "replications": 100,
    },
    "methods": {
        "preset": "thesis_policies",
        "factors": {"method": ["hominv", "order_up_to", "auto"], "horizon": 31},
        "responses": ["profit", "fill_rate"],
    },
    "lot_sizes": {"preset": "rojas_lot_sizes"},
    "lot_sizes_as_forecast": {"study": "lot_size", "factors": {"sd": [5, 10, 20]}, "replications": 100},
    "factorial": {"preset": "thesis_forecasts", "factors": BOTH_PROTOCOLS},
    "multivariate": {"preset": "thesis_multivariate", "factors": BOTH_PROTOCOLS},
}
# For each study, the factors that make the rows of each of its tables.
ROWS: dict[str, list[tuple[str, ...]]] = {
    "wins": [("protocol",), ("generator", "mean", "skew", "protocol")],
    "article": [("generator", "protocol")],
    "defaults": [("protocol",)],
    "policies": [
        ("protocol", "stock_valuation", "horizon"),
        ("protocol", "stock_valuation", "opening_stock"),
    ],
    "methods": [("opening_stock",)],
    "lot_sizes": [("sd", "percentile"), ("family",), ("link",), ("percentile",)],
    "lot_sizes_as_forecast": [("sd",)],
    "factorial": [("protocol",), ("length",)],
    "multivariate": [("protocol",)],
}


def run(body: dict[str, Any]) -> Experiment:
    request, loaded, control = ExperimentRequest(**body), Loaded(), Control()
    chunks = [run_chunk(request, loaded, index, control) for index in range(count_chunks(request, loaded))]
    return combine(request, loaded, chunks, control)


def result_of(name: str, folder: Path | None) -> Experiment:
    path = folder / f"{name}.json" if folder else None
    if path and path.exists():
        return Experiment.model_validate_json(path.read_text())
    began = time.process_time()
    result = run(STUDIES[name])
    print(f"{name}: {len(result.runs):,} runs in {time.process_time() - began:.0f} s of CPU", flush=True)
    if path:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(result.model_dump_json())
    return result


def show(name: str, result: Experiment) -> None:
    for analysis in result.analyses:
        print(f"\n## {name}: {analysis.response}, {analysis.replications:,} replications\n")
        print(analysis.conclusion)
        for factors in ROWS[name]:
            print_table(analysis, result.factors, factors)
    for notice in result.warnings:
        print(f"\n{notice.code}: {notice.detail}")


def print_table(analysis: ResponseAnalysis, levels: dict[str, list[str]], factors: tuple[str, ...]) -> None:
    """Each compared level's mean, deviation and share of wins, averaged over the factors not in the rows."""
    compared = levels[analysis.compared_factor]
    print(f"\n| {', '.join(factors)} | {' | '.join(compared)} | Settings where Friedman's p < 0.05 |")
    print("|---" * (len(compared) + 2) + "|")
    for row in product(*(levels[factor] for factor in factors)):
        setting = dict(zip(factors, row, strict=True)).items()
        contests = [each for each in analysis.wins[1:] if setting <= each.setting.items()]
        cells = [cell for cell in analysis.cells if setting <= cell.levels.items()]
        figures = []
        for level in compared:
            own = [cell for cell in cells if cell.levels[analysis.compared_factor] == level]
            mean, sd = fmean(cell.mean for cell in own), fmean(cell.sd for cell in own)
            share = fmean(each.shares[level] for each in contests)
            figures.append(f"{written(mean)} ± {written(sd)} ({share:.1%})")
        differing = sum(each.friedman_p_value < 0.05 for each in contests)
        print(f"| {', '.join(row)} | {' | '.join(figures)} | {differing} of {len(contests)} |")


def written(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1_000 else f"{value:.4g}"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "studies", nargs="*", metavar="STUDY", help=f"of {', '.join(STUDIES)}; by default all"
    )
    parser.add_argument("--keep", type=Path, metavar="FOLDER")
    arguments = parser.parse_args()
    if unknown := set(arguments.studies) - set(STUDIES):
        parser.error(f"no such study: {', '.join(unknown)}")
    for name in arguments.studies or STUDIES:
        show(name, result_of(name, arguments.keep))


if __name__ == "__main__":
    main()
