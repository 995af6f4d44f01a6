"""Shows a job's progress, prints its result and writes it to files."""

import io
import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.text import Text

from api.exporting.kinds import SHEETS
from api.exporting.writers import as_csv, as_xlsx
from domain.control import Control
from domain.errors import InvalidInput
from restock.file_job import FileJob, Finished
from restock.forecast_table import print_forecast
from restock.tables import print_plan


def _report(kind: str, finished: Finished) -> bytes:
    from api.reports import render_report
    from api.reports.history import history_of

    site = finished.inputs.site
    currency = site.settings.currency if site else None
    return render_report(kind, finished.result, history_of(finished.inputs), currency).encode()


_WRITERS: dict[str, Callable[[str, Finished], bytes]] = {
    ".xlsx": lambda kind, finished: as_xlsx(SHEETS[kind](finished.result)),
    ".csv": lambda kind, finished: as_csv(SHEETS[kind](finished.result)[0]),
    ".html": _report,
    ".json": lambda kind, finished: json.dumps(finished.result).encode(),
}
_PRINTERS: dict[str, Callable[[dict[str, Any], Console], None]] = {
    "plans": print_plan,
    "forecasts": print_forecast,
}


def deliver(job: FileJob, outputs: list[Path], as_json: bool) -> None:
    """Only the result goes to standard output, so that it can be piped."""
    for output in outputs:
        _check_output(output, job)
    messages = Console(stderr=True, highlight=False, soft_wrap=True)
    columns = (TextColumn("{task.description}"), BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    with Progress(*columns, console=messages, transient=True, disable=not messages.is_terminal) as progress:
        task = progress.add_task("Reading", total=1)
        working = f"Making the {job.kind.singular}"
        control = Control(lambda share: progress.update(task, completed=share, description=working))
        finished = job.run(control, lambda line: messages.print(Text(line, "dim")))
        progress.update(task, description="Writing")
        for output in outputs:
            output.write_bytes(_WRITERS[output.suffix.lower()](job.kind.name, finished))
    if as_json:
        print(json.dumps(finished.result))
    else:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(
                errors="replace"
            )  # A terminal may not know every letter of a product's code.
        _PRINTERS[job.kind.name](finished.result, Console(highlight=False))
    for output in outputs:
        messages.print(Text(f"Wrote {output}"))


def _check_output(output: Path, job: FileJob) -> None:
    """Before the work, which may be long."""
    if output.suffix.lower() not in _WRITERS:
        raise InvalidInput(f"--output {output} must end in one of {', '.join(_WRITERS)}.")
    if not output.parent.is_dir():
        raise InvalidInput(f"--output {output}: there is no folder {output.parent}.")
    if output.exists() and any(output.samefile(path) for path in job.files.paths.values()):
        raise InvalidInput(f"--output {output} would overwrite an input. Choose another name.")
