"""A file's columns and questions as lists to pick from, and the buyer's picks as import options."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, urlencode

from starlette.datastructures import FormData

from api.importing.importers.sales.terms import SALES_TERMS
from api.importing.options import REPEATABLE, FileOptions
from api.importing.parsing.cells import tidy
from api.importing.parsing.header import Header
from api.importing.source import tables_in
from api.importing.summary import FileSummary
from api.workspace.wording import name_of, plain
from worker.questions import Choice, Question

MOST_COLUMNS = 60
SAMPLES = 3
NOT_USED = "-"


def answers_in(form: FormData) -> list[str]:
    """Each is a query string. A typed answer counts as a picked one."""
    typed = (
        (name.removeprefix("option:"), str(text).strip())
        for name, text in form.items()
        if name.startswith("option:")
    )
    picked = (str(answer) for name, answer in form.multi_items() if name.startswith("answer") and answer)
    return list(dict.fromkeys([*picked, *(urlencode([pair]) for pair in typed if pair[1])]))


def picks_in(form: FormData) -> dict[str, str]:
    """By a column's label, the field that it holds."""
    return {
        name.removeprefix("column:"): str(field)
        for name, field in form.items()
        if name.startswith("column:") and field
    }


def options_of(form: FormData, is_sales: bool) -> tuple[dict[str, Any], list[str]]:
    """The import's options, and a sales file's `term` pairs."""
    pairs = [pair for answer in answers_in(form) for pair in parse_qsl(answer)]
    terms = []
    for label, field in picks_in(form).items():
        if is_sales and field in SALES_TERMS:
            terms.append(f"{field}:{label}")
        else:
            pairs.append(("ignore", label) if field == NOT_USED else ("column", f"{field}:{label}"))
    lists: defaultdict[str, list[str]] = defaultdict(list)
    for option, value in pairs:
        lists[option].append(value)
    return {option: values if option in REPEATABLE else values[-1] for option, values in lists.items()}, terms


@dataclass(frozen=True)
class FileColumn:
    label: str
    name: str
    samples: list[str]
    field: str | None
    """What it was read as."""


def columns_of(path: Path, options: FileOptions, summary: FileSummary | None) -> list[FileColumn]:
    """Those of a file with a row for each record. Without a summary, the first full row is the header."""
    if summary and summary.layout != "long":
        return []
    if summary:
        read = {name: getattr(summary, name) for name in ("sheet", "encoding", "separator", "header_row")}
        options = options.model_copy(update=read)
    with tables_in(path, options) as tables:
        top = tables[0].top((options.header_row or 1) - 1) if tables else {}
    if not top:
        return []
    line = min(top) if options.header_row else max(top, key=lambda n: sum(map(bool, top[n])))
    header = Header(line, [tidy(cell) for cell in top[line]], frozenset(), {})
    below = [row for number, row in top.items() if number > line]
    fields = {name: field for field, name in reversed(summary.columns.items())} if summary else {}
    return [
        FileColumn(
            header.label(at),
            name,
            list(dict.fromkeys(tidy(row[at])[:30] for row in below if at < len(row) and row[at].strip()))[
                :SAMPLES
            ],
            fields.get(name),
        )
        for at, name in enumerate(header.names[:MOST_COLUMNS])
        if name
    ]


def doubt_of(question: Question) -> str:
    """Without the advice on query parameters, which the choices stand for."""
    doubt = re.split(r" (?:Or set `|Set `|Name it, as in `|For a file of one product)", question.detail)[0]
    return plain(re.sub(r",? as in `\w+=[^`]*`", "", doubt))


def label_of(choice: Choice) -> str:
    """Such as `Qty: it holds the quantity`."""
    option, value = next(iter(choice.options.items()))
    about = value.partition(":")[2] if ":" in value else value if option in REPEATABLE else None
    label = f"it holds the {name_of(value.partition(':')[0])}" if option == "column" else choice.label
    return plain(label) if about is None else f"{about or '(empty)'}: {label}"


def answer_of(choice: Choice) -> str:
    return urlencode(choice.options)


def in_words(answer: str) -> str:
    options: Mapping[str, str] = dict(parse_qsl(answer))
    return ", ".join(
        f"{name_of(option)} {value if ':' in value else name_of(value)}" for option, value in options.items()
    )
