"""Ages that no clock can change. Those of stored sessions begin now."""

import sqlalchemy as sa
from alembic import op

revision = "7"
down_revision = "6"


def upgrade() -> None:
    op.add_column("progress", sa.Column("quiet_since_ms", sa.BigInteger))
    op.add_column("progress", sa.Column("quiet_heard_ms", sa.BigInteger))
    op.create_table(
        "age_clock",
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("count_ms", sa.BigInteger, nullable=False),
        sa.Column("wall_ms", sa.BigInteger, nullable=False),
        sa.Column("boot", sa.Text, nullable=False),
        sa.Column("uptime_ms", sa.BigInteger, nullable=False),
    )
