"""Add waste, and each order line's supplier, first due date and undelivered units"""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.add_column("open_orders", sa.Column("supplier", sa.Text(), nullable=True))
    op.add_column("open_orders", sa.Column("promised_date", sa.Date(), nullable=True))
    op.add_column("open_orders", sa.Column("undelivered", sa.Double(), nullable=False, server_default="0"))
    op.create_table(
        "waste",
        sa.Column("product_id", sa.Integer(), nullable=False),
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("quantity", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(
            ["product_id"], ["products.id"], name=op.f("fk_waste_product_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("product_id", "date", "reason", name=op.f("pk_waste")),
    )
