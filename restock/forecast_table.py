"""A forecast as text for the terminal."""

from datetime import date
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from restock.tables import MOST_ROWS, print_warnings

_WIDTH_OF_A_PERIOD = 9


def print_forecast(forecast: dict[str, Any], console: Console) -> None:
    """The best sellers first: the total with its range, and as many periods as fit."""
    products = sorted(forecast["products"], key=lambda each: -each["total"]["mean"])
    shown, days = products[:MOST_ROWS], [date.fromisoformat(day) for day in products[0]["dates"]]
    levels = [float(level) for level in products[0]["total"]["quantiles"]]
    spread = " to ".join(f"{level * 100:g}%" for level in dict.fromkeys((levels[0], levels[-1])))
    rows = [[each["product"], _units(each["total"]["mean"]), _range(each["total"])] for each in shown]
    taken = sum(
        max(len(cell) for cell in cells) + 3
        for cells in zip(["Product", "Total", spread], *rows, strict=True)
    )
    fitting = days[: max((console.width - taken - 2) // _WIDTH_OF_A_PERIOD, 1)]

    table = Table("Product", box=box.SIMPLE_HEAD, pad_edge=False)
    for heading in (
        "Total",
        spread,
        *(f"{day:{'%b %y' if forecast['frequency'] == 'month' else '%d %b'}}" for day in fitting),
    ):
        table.add_column(heading, justify="right", no_wrap=True)
    for row, each in zip(rows, shown, strict=True):
        table.add_row(*map(Text, [*row, *map(_units, each["mean"][: len(fitting)])]))
    periods = f"{forecast['horizon']} {forecast['frequency']}{'s' * (forecast['horizon'] > 1)}"
    console.print(f"[bold]Expected demand: {periods} from {days[0]:%a %d %b %Y}[/bold]")
    console.print(table)
    if shown != products or fitting != days:
        console.print(
            f"Shown: {len(shown):,} of {len(products):,} products and {len(fitting)} of {periods}. "
            "`--output forecast.xlsx` writes all."
        )
    print_warnings(
        [*forecast["warnings"], *(notice for each in products for notice in each["warnings"])], console
    )


def _units(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 or value.is_integer() else f"{value:.{1 if value >= 1 else 2}f}"


def _range(total: dict[str, Any]) -> str:
    quantiles = list(total["quantiles"].values())
    return " to ".join(_units(value) for value in dict.fromkeys((quantiles[0], quantiles[-1])))
