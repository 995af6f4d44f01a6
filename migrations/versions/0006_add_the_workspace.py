"""Add what the workspace reads: a site's current plan, its purchase orders, and sessions"""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def _table(name: str, key: list[str], owners: dict[str, str], *columns: sa.Column) -> None:
    references = (
        sa.ForeignKeyConstraint([column], [owner], name=op.f(f"fk_{name}_{column}"), ondelete="CASCADE")
        for column, owner in owners.items()
    )
    op.create_table(name, *columns, *references, sa.PrimaryKeyConstraint(*key, name=op.f(f"pk_{name}")))


def _index(table: str, *columns: str) -> None:
    op.create_index(op.f(f"ix_{table}_{'_'.join(columns)}"), table, list(columns))


def _required(kind: type[sa.types.TypeEngine], *names: str) -> list[sa.Column]:
    return [sa.Column(name, kind, nullable=False) for name in names]


def upgrade() -> None:
    for name in ("dropped", "revisions"):
        op.add_column("acceptances", sa.Column(name, sa.JSON(none_as_null=True)))
    _add_overviews()
    _add_purchase_orders()
    _table(
        "forecast_scores",
        ["site_id", "start"],
        {"site_id": "sites.id"},
        *_required(sa.Integer, "site_id"),
        *_required(sa.Date, "start"),
        *_required(sa.Text, "frequency"),
        sa.Column("forecast", sa.LargeBinary),
        sa.Column("score", sa.Text),
    )
    _table(
        "comparisons",
        ["site_id"],
        {"site_id": "sites.id", "replay_id": "jobs.id", "bought_id": "jobs.id"},
        *_required(sa.Integer, "site_id", "products"),
        *_required(sa.Text, "replay_id", "bought_id"),
    )
    _table(
        "sessions",
        ["digest"],
        {"key_id": "api_keys.id"},
        *_required(sa.Text, "digest"),
        *_required(sa.Integer, "key_id"),
        *_required(sa.Double, "expires_at"),
    )


def _add_overviews() -> None:
    _table(
        "overviews",
        ["site_id"],
        {"site_id": "sites.id", "job_id": "jobs.id"},
        *_required(sa.Integer, "site_id", "revision", "last_product_id"),
        *_required(sa.Text, "job_id", "summary", "trucks"),
        *_required(sa.Double, "asked_at"),
    )
    _index("overviews", "job_id")
    of_overview, concerns = {"site_id": "overviews.site_id"}, ("running_out", "excess", "dead", "expiring")
    _table(
        "overview_products",
        ["site_id", "rank"],
        of_overview,
        *_required(sa.Integer, "site_id", "rank"),
        *_required(sa.Text, "code", "name", "supplier", "search"),
        *_required(sa.Double, "on_hand", "days_of_cover", "stock_value"),
        *(sa.Column(name, sa.Double) for name in concerns),
        sa.Column("result_rank", sa.Integer),
        *_required(sa.Text, "body"),
    )
    for name in ("code", "name", "supplier", "on_hand", "days_of_cover", "stock_value"):
        _index("overview_products", "site_id", name, "rank", "search")
    _index("overview_products", "site_id", "rank", "search")
    for name in concerns:
        _index("overview_products", "site_id", name, "rank")
    _table(
        "drafts",
        ["site_id", "reference"],
        of_overview,
        *_required(sa.Integer, "site_id", "position"),
        *_required(sa.Text, "reference", "body"),
    )
    _table(
        "draft_lines",
        ["site_id", "reference", "position"],
        of_overview,
        *_required(sa.Integer, "site_id", "position"),
        *_required(sa.Text, "reference", "product"),
        sa.Column("edited", sa.Double),
        *_required(sa.Text, "body"),
    )
    _index("draft_lines", "site_id", "product")


def _add_purchase_orders() -> None:
    _index("open_orders", "reference")
    _table(
        "purchase_orders",
        ["site_id", "reference"],
        {"site_id": "sites.id"},
        *_required(sa.Integer, "site_id", "product_id", "lines"),
        *_required(sa.Text, "reference"),
        sa.Column("order_date", sa.Date),
        *_required(sa.Date, "arrival_date"),
    )
    _index("purchase_orders", "site_id", "arrival_date", "reference")
    op.execute(
        "INSERT INTO purchase_orders (site_id, reference, product_id, order_date, arrival_date, lines) "
        "SELECT site_id, reference, min(product_id), min(order_date), min(arrival_date), count(*) "
        "FROM open_orders JOIN products ON products.id = product_id WHERE outstanding > 0 "
        "GROUP BY site_id, reference"
    )
