"""Sittings."""

import sqlalchemy as sa
from alembic import op

revision = "5"
down_revision = "4"


def upgrade() -> None:
    op.create_table(
        "sittings",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column(
            "session_number",
            sa.Integer,
            sa.ForeignKey("sessions.number", name="fk_sittings_session"),
            nullable=False,
        ),
        sa.Column("running_on", sa.Text),
        sa.Column("started_ms", sa.BigInteger, nullable=False),
        sa.Column("wearer", sa.Text),
        sa.Column("plan", sa.JSON, nullable=False),
        sa.Column("first_seq", sa.BigInteger, nullable=False),
        sa.Column("start", sa.Double),
        sa.Column("rest_end", sa.Double),
        sa.Column("end", sa.Double),
        sa.Column("ending", sa.Text),
        sa.Column("summary", sa.JSON),
        sa.UniqueConstraint("running_on", name="uq_sittings_running_on"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_sittings_session", "sittings", ["session_number"])
    op.create_index("ix_sittings_wearer", "sittings", ["wearer", "id"])
