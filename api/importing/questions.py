"""Words a doubt once, for people and for programs, and gathers all doubts into one refusal."""

from collections.abc import Mapping, Sequence

from api.importing.faults import quoted
from worker.questions import Choice, ColumnValue, Question, Unclear

MOST_CHOICES = 200
_CHOICES_IN_WORDS = 5


def choice(label: str, **options: str) -> Choice:
    return Choice(label=label, options=options)


def question(
    code: str,
    doubt: str,
    choices: Sequence[Choice] = (),
    *,
    option: str | None = None,
    column: str | None = None,
    values: Sequence[ColumnValue] = (),
    in_words: Sequence[Choice] | None = None,
    several: bool = False,
) -> Question:
    """The detail is the `doubt`, followed by the first choices or by those of `in_words`.

    `option` defaults to that of the first choice. With `values`, several choices can be picked.
    """
    ways = list(map(_in_words, choices[:_CHOICES_IN_WORDS] if in_words is None else in_words))
    return Question(
        code=code,
        detail=f"{doubt} Set {', or '.join(ways)}." if ways else doubt,
        option=option or next(iter(choices[0].options)),
        column=column,
        values=list(values[:MOST_CHOICES]),
        choices=list(choices[: 2 * MOST_CHOICES + 1]),
        several=several or bool(values),
    )


def _in_words(each: Choice) -> str:
    """A cell's line breaks and terminal codes stay out of the sentence."""
    text = " and ".join(f"`{name}={value}`" for name, value in each.options.items()) + f" ({each.label})"
    return "".join(filter(str.isprintable, text))


def with_choice(asked: Question, further: Choice) -> Question:
    detail = f"{asked.detail} Or set {_in_words(further)}."
    return asked.model_copy(update={"detail": detail, "choices": [*asked.choices, further]})


def with_totals(values: Sequence[ColumnValue]) -> str:
    shown = [
        f"{quoted(each.value)} ({each.rows:,} row{'s' * (each.rows != 1)}, total {each.total:,.10g})"
        for each in values[:8]
    ]
    return ", ".join(shown) + (f" and {len(values) - 8} more" if len(values) > 8 else "")


def refusal(
    questions: Sequence[Question],
    bad_rows: Mapping[int, str] | None = None,
    advice: str = "",
    remedies: Sequence[Question] = (),
    slight: Sequence[Question] = (),
) -> Unclear:
    """`bad_rows` are messages by line. `advice` and the `remedies` say what to do about them.

    The `slight` doubts come last, so that they can be answered in the same round.
    """
    faults = [(f"/query/{each.option}", each.detail) for each in questions]
    parts = [each.detail for each in questions]
    if bad_rows:
        faults += [(f"/lines/{line}", detail) for line, detail in bad_rows.items()]
        parts.append(" ".join([next(iter(bad_rows.values())), advice, *(r.detail for r in remedies)]))
    if len(parts) > 1:
        columns = ", ".join(dict.fromkeys(quoted(each.column) for each in questions if each.column))
        numbered = [f"({number}) {part}" for number, part in enumerate(parts, 1)]
        parts = [f"{len(parts)} things are unclear{f', among them {columns}' if columns else ''}.", *numbered]
    parts += [f"Also, though it needs no answer: {each.detail}" for each in slight]
    needed = [each.model_copy(update={"required": True}) for each in (*questions, *remedies)]
    return Unclear(" ".join(parts), [*needed, *slight], faults)
