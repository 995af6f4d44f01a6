"""`restock plan` and `restock forecast`: from files to a table, a spreadsheet or a report in one step."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

_READING = "Reading the files (only where a message asks for it)"


def _existing(*names: str, help: str) -> Any:
    return typer.Option(*names, help=help, exists=True, dir_okay=False, show_default=False)


Sales = Annotated[
    Path,
    typer.Argument(help="Sales as CSV, xlsx, xls or ods.", exists=True, dir_okay=False, show_default=False),
]
Output = Annotated[
    list[Path] | None,
    typer.Option(
        "--output", "-o", help="Also write a file: `.xlsx`, `.csv`, `.html` or `.json`. Repeatable."
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON instead of a table.")]
Horizon = Annotated[
    int | None,
    typer.Option(
        help="Periods to show.", show_default="14 days, 8 weeks or 6 months; a plan covers its lead times"
    ),
]
Start = Annotated[
    str | None,
    typer.Option(help="The first period, as YYYY-MM-DD.", show_default="today, or where old sales end"),
]
Frequency = Annotated[
    Literal["day", "week", "month"] | None,
    typer.Option(help="The length of a period.", show_default="that of the sales"),
]
Model = Annotated[str | None, typer.Option(help="The forecasting model.", show_default="auto")]
Only = Annotated[list[str] | None, typer.Option(help="Only this product. Repeatable.")]
Country = Annotated[str | None, typer.Option(help="Whose public holidays apply, such as `ES` or `DE-BW`.")]
TimeZone = Annotated[str | None, typer.Option(help="The site's time zone, such as `Europe/Madrid`.")]
Seed = Annotated[
    int | None, typer.Option(help="The same files and seed give the same result.", show_default="0")
]
Request = Annotated[Path | None, _existing(help="A JSON file with further fields of the API's request.")]
DateOrder = Annotated[
    Literal["day_first", "month_first", "year_first"] | None,
    typer.Option(help="How to read 03/04/2024.", rich_help_panel=_READING),
]
Decimal = Annotated[
    Literal["point", "comma"] | None, typer.Option(help="The decimal mark.", rich_help_panel=_READING)
]
Encoding = Annotated[str | None, typer.Option(help="Such as `cp1251` or `gbk`.", rich_help_panel=_READING)]
Read = Annotated[
    list[str] | None,
    typer.Option(
        help="Any import option for one file, such as `sales.where=Store:Madrid`. Repeatable.",
        metavar="FILE.OPTION=VALUE",
        rich_help_panel=_READING,
    ),
]


def plan(
    sales: Sales,
    products: Annotated[Path, _existing(help="Each product's price, costs, lead time and stock.")],
    stock: Annotated[Path | None, _existing(help="Stock on hand, if it is in a file of its own.")] = None,
    suppliers: Annotated[
        Path | None, _existing(help="Each supplier's minimum value, fee and calendar.")
    ] = None,
    open_orders: Annotated[Path | None, _existing(help="Orders that are on their way.")] = None,
    customer_orders: Annotated[Path | None, _existing(help="Sales that are booked ahead.")] = None,
    output: Output = None,
    as_json: AsJson = False,
    horizon: Horizon = None,
    start: Start = None,
    frequency: Frequency = None,
    method: Annotated[str | None, typer.Option(help="The planning method.", show_default="auto")] = None,
    model: Model = None,
    budget: Annotated[float | None, typer.Option(help="The most money for one period's orders.")] = None,
    currency: Annotated[
        str | None, typer.Option(help="The label for money in a report, such as `EUR`.")
    ] = None,
    time_limit: Annotated[float | None, typer.Option(help="Seconds for a search.", show_default="10")] = None,
    only: Only = None,
    country: Country = None,
    time_zone: TimeZone = None,
    seed: Seed = None,
    request: Request = None,
    date_order: DateOrder = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    read: Read = None,
) -> None:
    """Work out what to order from a file of sales and a file of product terms."""
    from restock.file_inputs import InputFiles
    from restock.file_job import FileJob
    from restock.file_outputs import deliver

    orders = {"open_orders": open_orders, "customer_orders": customer_orders}
    paths = {"sales": sales, "products": products, "stock": stock, "suppliers": suppliers, **orders}
    files = InputFiles.of(paths, {"date_order": date_order, "decimal": decimal, "encoding": encoding}, read)
    site = {"frequency": frequency, "country": country, "time_zone": time_zone, "currency": currency}
    fields = {"horizon": horizon, "start": start, "model": model, "only": only, "seed": seed}
    planning = {"method": method, "budget": budget, "time_limit": time_limit}
    deliver(FileJob.of("plans", files, site, {**fields, **planning}, request), output or [], as_json)


def forecast(
    sales: Sales,
    output: Output = None,
    as_json: AsJson = False,
    horizon: Horizon = None,
    start: Start = None,
    frequency: Frequency = None,
    model: Model = None,
    quantile: Annotated[
        list[float] | None,
        typer.Option(help="A quantile level. Repeatable.", show_default="0.1, 0.5 and 0.9"),
    ] = None,
    only: Only = None,
    country: Country = None,
    time_zone: TimeZone = None,
    seed: Seed = None,
    request: Request = None,
    date_order: DateOrder = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    read: Read = None,
) -> None:
    """Forecast demand from a file of sales."""
    from restock.file_inputs import InputFiles
    from restock.file_job import FileJob
    from restock.file_outputs import deliver

    reading = {"date_order": date_order, "decimal": decimal, "encoding": encoding}
    files = InputFiles.of({"sales": sales}, reading, read)
    site = {"frequency": frequency, "country": country, "time_zone": time_zone}
    fields = {
        "horizon": horizon,
        "start": start,
        "model": model,
        "only": only,
        "seed": seed,
        "quantiles": quantile,
    }
    deliver(FileJob.of("forecasts", files, site, fields, request), output or [], as_json)
