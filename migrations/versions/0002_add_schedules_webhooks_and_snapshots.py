"""Add schedules, webhooks and shared snapshots, and compress accepted orders"""

import json
import zlib

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    _add_snapshots()
    _compress_acceptances()
    _add_schedules()
    _add_webhooks()


def _refers(table: str, column: str, to: str, on_delete: str | None) -> sa.ForeignKeyConstraint:
    return sa.ForeignKeyConstraint([column], [f"{to}.id"], op.f(f"fk_{table}_{column}"), ondelete=on_delete)


def _index(table: str, *columns: str) -> None:
    op.create_index(op.f("_".join(["ix", table, *columns])), table, list(columns))


def _add_snapshots() -> None:
    op.create_table(
        "snapshots",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("job_id", sa.Text()),
        sa.Column("lineage", sa.Text(), nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("base_id", sa.Integer()),
        sa.Column("body", sa.LargeBinary(), nullable=False),
        _refers("snapshots", "job_id", "jobs", "SET NULL"),
        _refers("snapshots", "base_id", "snapshots", None),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_snapshots")),
        sa.UniqueConstraint("job_id", name=op.f("uq_snapshots_job_id")),
        sqlite_autoincrement=True,
    )
    _index("snapshots", "base_id")
    _index("snapshots", "lineage", "id")


def _compress_acceptances() -> None:
    op.add_column("acceptances", sa.Column("compressed", sa.LargeBinary()))
    op.add_column("acceptances", sa.Column("complete", sa.Boolean()))
    table = sa.table(
        "acceptances",
        sa.column("job_id", sa.Text()),
        sa.column("orders", sa.JSON()),
        sa.column("compressed", sa.LargeBinary()),
        sa.column("complete", sa.Boolean()),
    )
    connection = op.get_bind()
    for job_id in connection.scalars(sa.select(table.c.job_id)).all():
        this = table.c.job_id == job_id
        orders = json.dumps(connection.scalar(sa.select(table.c.orders).where(this))).encode()
        connection.execute(
            sa.update(table).where(this).values(compressed=zlib.compress(orders), complete=True)
        )
    with op.batch_alter_table("acceptances") as batch:
        batch.drop_column("orders")
        batch.alter_column("complete", nullable=False)
    with op.batch_alter_table("acceptances") as batch:
        batch.alter_column("compressed", new_column_name="orders", nullable=False)


def _add_schedules() -> None:
    op.create_table(
        "schedules",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("site_id", sa.Integer()),
        sa.Column("key_id", sa.Integer(), nullable=False),
        sa.Column("definition", sa.JSON(), nullable=False),
        sa.Column("created_at", sa.Double(), nullable=False),
        sa.Column("next_run", sa.Double()),
        sa.Column("check_at", sa.Double()),
        sa.Column("waiting_since", sa.Double()),
        sa.Column("waiting_for", sa.Text()),
        _refers("schedules", "site_id", "sites", "CASCADE"),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_schedules")),
    )
    _index("schedules", "site_id")
    _index("schedules", "check_at")
    op.create_table(
        "schedule_runs",
        sa.Column("job_id", sa.Text(), nullable=False),
        sa.Column("schedule_id", sa.Text(), nullable=False),
        sa.Column("due_at", sa.Double(), nullable=False),
        sa.Column("skipped", sa.Integer(), nullable=False),
        sa.Column("waited_for", sa.Text()),
        sa.Column("accepting", sa.JSON(none_as_null=True)),
        _refers("schedule_runs", "job_id", "jobs", "CASCADE"),
        _refers("schedule_runs", "schedule_id", "schedules", "CASCADE"),
        sa.PrimaryKeyConstraint("job_id", name=op.f("pk_schedule_runs")),
        sa.UniqueConstraint("schedule_id", "due_at", name=op.f("uq_schedule_runs_schedule_id_due_at")),
    )


def _add_webhooks() -> None:
    op.create_table(
        "webhooks",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("key_id", sa.Integer(), nullable=False),
        sa.Column("url", sa.Text(), nullable=False),
        sa.Column("events", sa.JSON(), nullable=False),
        sa.Column("secret", sa.Text(), nullable=False),
        sa.Column("created_at", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_webhooks")),
    )
    op.create_table(
        "deliveries",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("webhook_id", sa.Text(), nullable=False),
        sa.Column("event", sa.Text(), nullable=False),
        sa.Column("job_id", sa.Text(), nullable=False),
        sa.Column("data", sa.LargeBinary()),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("attempts", sa.Integer(), server_default="0", nullable=False),
        sa.Column("created_at", sa.Double(), nullable=False),
        sa.Column("attempted_at", sa.Double()),
        sa.Column("next_attempt_at", sa.Double()),
        sa.Column("response_status", sa.Integer()),
        sa.Column("detail", sa.Text()),
        _refers("deliveries", "webhook_id", "webhooks", "CASCADE"),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_deliveries")),
    )
    _index("deliveries", "created_at")
    _index("deliveries", "next_attempt_at")
    _index("deliveries", "webhook_id", "created_at")
