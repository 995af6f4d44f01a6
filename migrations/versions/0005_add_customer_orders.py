"""Add customer orders, and the warnings of an acceptance"""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.create_table(
        "customer_orders",
        sa.Column("product_id", sa.Integer(), nullable=False),
        sa.Column("reference", sa.Text(), nullable=False),
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("quantity", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(
            ["product_id"], ["products.id"], name=op.f("fk_customer_orders_product_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("product_id", "reference", name=op.f("pk_customer_orders")),
    )
    op.add_column("acceptances", sa.Column("warnings", sa.JSON(none_as_null=True), nullable=True))
