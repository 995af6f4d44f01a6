"""The `restock-tryton` command."""

import json
import sys
import xmlrpc.client
from dataclasses import asdict
from typing import Annotated

import httpx
import typer

from restock.connectors.sync import Site, SyncError, sync

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode="markdown")


@app.command()
def run(
    site: Annotated[str, typer.Argument(help="The Restock site. It is created if it is new.")],
    tryton: Annotated[str, typer.Option(envvar="TRYTON_URL", help="`https://HOST:8000/DATABASE/rpc/`")],
    user: Annotated[str, typer.Option(envvar="TRYTON_USER", help="Tryton's user.")],
    password: Annotated[str, typer.Option(envvar="TRYTON_PASSWORD", help="That user's password.")],
    url: Annotated[
        str, typer.Option(envvar="RESTOCK_URL", help="The Restock service.")
    ] = "http://127.0.0.1:8000",
    key: Annotated[str | None, typer.Option(envvar="RESTOCK_KEY", help="Its API key.")] = None,
    warehouse: Annotated[str | None, typer.Option(help="The warehouse's code, if there are several.")] = None,
    days: Annotated[int, typer.Option(min=1, max=20_000, help="How many days of sales to send.")] = 730,
    holding_rate: Annotated[
        float | None,
        typer.Option(min=0, help="Yearly holding cost as a share of the unit cost, such as 0.25."),
    ] = None,
) -> None:
    """Send a Tryton warehouse's data to a Restock site, and draft purchases from its accepted plans.

    Prints how many rows changed. Running it again changes nothing.
    """
    try:
        from proteus.config import set_xmlrpc_session

        from restock.connectors.tryton import Tryton
    except ModuleNotFoundError:
        sys.exit("restock-tryton: Install the extra: pip install 'restock[tryton]'")
    headers = {"Authorization": f"Bearer {key}"} if key else {}
    try:
        with (
            set_xmlrpc_session(tryton, user, password) as config,
            httpx.Client(base_url=url, headers=headers, timeout=300) as http,
        ):
            report = sync(Tryton(config, warehouse), Site(http, site), days, holding_rate)
    except SyncError as error:
        sys.exit(f"restock-tryton: {error}")
    except xmlrpc.client.ProtocolError as error:
        sys.exit(
            f"restock-tryton: Tryton answered {error.errcode}. Check its URL, the user and the password."
        )
    except (xmlrpc.client.Fault, OSError) as error:
        sys.exit(f"restock-tryton: Tryton failed: {error}")
    print(json.dumps(asdict(report)))


if __name__ == "__main__":
    app()
