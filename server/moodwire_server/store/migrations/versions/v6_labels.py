"""What sessions can be found by. Older formats kept only the last wearer of each."""

import sqlalchemy as sa
from alembic import op

from moodwire_server.store.labels import rows_of

revision = "6"
down_revision = "5"

_SESSIONS = sa.table(
    "sessions", *map(sa.column, ("number", "name", "device")), sa.column("status", sa.JSON)
)
_SESSIONS_PER_STEP = 1000


def upgrade() -> None:
    key = sa.ForeignKey("sessions.number", name="fk_labels_session")
    labels = op.create_table(
        "labels",
        sa.Column("session_number", sa.Integer, key, primary_key=True),
        sa.Column("kind", sa.Text, primary_key=True),
        sa.Column("position", sa.Integer, primary_key=True),
        sa.Column("text", sa.Text, nullable=False),
        sa.Column("folded", sa.Text, nullable=False),
        sqlite_with_rowid=False,
    )
    connection, past = op.get_bind(), -1
    query = sa.select(_SESSIONS).order_by(_SESSIONS.c.number).limit(_SESSIONS_PER_STEP)
    while found := connection.execute(query.where(_SESSIONS.c.number > past)).all():
        rows = [
            row
            for number, name, device, status in found
            for row in (
                *rows_of(number, "name", [name]),
                *rows_of(number, "device", [device]),
                *rows_of(number, "source", [(status or {}).get("source")]),
                *rows_of(number, "wearer", [(status or {}).get("wearer")]),
            )
        ]
        connection.execute(labels.insert().returning(labels.c.position), rows)
        past = found[-1].number
