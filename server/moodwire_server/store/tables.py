"""The tables as they are now. Every change to them needs a migration."""

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    MetaData,
    Table,
    Text,
    UniqueConstraint,
)

UNKNOWN_ORIGIN = "unknown"
"""Of a session that is known only from a dropped range. Its start is a guess, too."""

metadata = MetaData()

sessions = Table(
    "sessions",
    metadata,
    Column("number", Integer, primary_key=True),
    Column("id", Text, nullable=False),
    Column("device", Text, nullable=False),
    Column("session", Text, nullable=False),
    Column("started_ms", BigInteger, nullable=False),
    Column("origin", Text, nullable=False),
    Column("status", JSON(none_as_null=True)),
    Column("name", Text),
    # A Legend as JSON, or null while there is nothing to note.
    Column("legend", Text),
    UniqueConstraint("id", name="uq_sessions_id"),
    UniqueConstraint("session", "device", name="uq_sessions_session_device"),
    Index("ix_sessions_started", "started_ms", "number"),
    Index("ix_sessions_device_started", "device", "started_ms", "number"),
)

states = Table(
    "states",
    metadata,
    Column(
        "session_number",
        Integer,
        ForeignKey("sessions.number", name="fk_states_session"),
        primary_key=True,
    ),
    Column("seq", BigInteger, primary_key=True),
    # Text, so that it comes back as it was written, whatever its zone and precision.
    Column("time", Text, nullable=False),
    Column("offset", Double, nullable=False),
    Column("status", Text, nullable=False),
    Column("emotion", Text),
    Column("confidence", Double),
    Column("valence", Double),
    Column("arousal", Double),
    Column("probabilities", JSON(none_as_null=True)),
    Column("quality", Double, nullable=False),
    Column("model", Text, nullable=False),
    Column("calibrated", Boolean, nullable=False),
    Column("origin", Text, nullable=False),
    # Each of these three is null if the state has none.
    Column("measures", JSON(none_as_null=True)),
    Column("artifacts", JSON(none_as_null=True)),
    Column("markers", JSON(none_as_null=True)),
    # A session's states then lie together on disk, however many devices write at once.
    sqlite_with_rowid=False,
)

STATE_COLUMNS = [column for column in states.c if column is not states.c.session_number]
"""Those that hold a State's field of the same name."""

# Apart from `sessions`, whose rows are large, because it changes every few seconds.
progress = Table(
    "progress",
    metadata,
    Column(
        "session_number",
        Integer,
        ForeignKey("sessions.number", name="fk_progress_session"),
        primary_key=True,
    ),
    # Every state up to this seq is stored or dropped. It may lag, and never runs ahead.
    Column("settled", BigInteger, nullable=False),
    # The seqs that lie in a dropped range and have no state.
    Column("n_dropped", BigInteger, nullable=False),
    # The end of the last dropped range, or -1.
    Column("last_dropped", BigInteger, nullable=False),
    # When a state last arrived, by a server's clock.
    Column("heard_ms", BigInteger, nullable=False),
    # The count of `age_clock` when `heard_ms` was first seen at its value, and that value.
    Column("quiet_since_ms", BigInteger),
    Column("quiet_heard_ms", BigInteger),
)

# At most one row: the time that is known to have passed, and the clocks when it was last counted.
age_clock = Table(
    "age_clock",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    Column("count_ms", BigInteger, nullable=False),
    Column("wall_ms", BigInteger, nullable=False),
    Column("boot", Text, nullable=False),
    Column("uptime_ms", BigInteger, nullable=False),
)

# A session's ranges neither overlap nor touch.
dropped_ranges = Table(
    "dropped_ranges",
    metadata,
    Column(
        "session_number",
        Integer,
        ForeignKey("sessions.number", name="fk_dropped_ranges_session"),
        primary_key=True,
    ),
    Column("last", BigInteger, primary_key=True),
    Column("first", BigInteger, nullable=False),
)

markers = Table(
    "markers",
    metadata,
    Column("id", Integer, primary_key=True),
    Column(
        "session_number",
        Integer,
        ForeignKey("sessions.number", name="fk_markers_session"),
        nullable=False,
    ),
    Column("offset", Double, nullable=False),
    Column("note", Text, nullable=False),
    Index("ix_markers_session_offset", "session_number", "offset", "id"),
    # An id is never used again, so a page that is out of date cannot remove the wrong marker.
    sqlite_autoincrement=True,
)

# A stretch of a session, which goes when its session does.
sittings = Table(
    "sittings",
    metadata,
    Column("id", Integer, primary_key=True),
    Column(
        "session_number",
        Integer,
        ForeignKey("sessions.number", name="fk_sittings_session"),
        nullable=False,
    ),
    # The device while the sitting is under way, and then null, so that it has one at a time.
    Column("running_on", Text),
    Column("started_ms", BigInteger, nullable=False),
    Column("wearer", Text),
    # What was asked for, and what read the signal.
    Column("plan", JSON, nullable=False),
    # No state of the sitting has a lower seq.
    Column("first_seq", BigInteger, nullable=False),
    # Offsets, each null until it is known.
    Column("start", Double),
    Column("rest_end", Double),
    Column("end", Double),
    Column("ending", Text),
    # What its states last added up to. It can always be worked out again.
    Column("summary", JSON(none_as_null=True)),
    UniqueConstraint("running_on", name="uq_sittings_running_on"),
    Index("ix_sittings_session", "session_number"),
    Index("ix_sittings_wearer", "wearer", "id"),
    sqlite_autoincrement=True,
)

tombstones = Table(
    "tombstones",
    metadata,
    Column("session", Text, primary_key=True),
    Column("device", Text, primary_key=True),
    # False until the deleted session's bytes have left the database's files.
    Column("erased", Boolean, nullable=False),
    # Rises with each deletion, so that a server can ask for those that it has not seen.
    Column("number", BigInteger, nullable=False, server_default="0"),
    Index("ix_tombstones_number", "number"),
)

# What a session can be found by. Apart from `sessions`, whose rows are too large to scan.
labels = Table(
    "labels",
    metadata,
    Column(
        "session_number",
        Integer,
        ForeignKey("sessions.number", name="fk_labels_session"),
        primary_key=True,
    ),
    # name, device, source or wearer.
    Column("kind", Text, primary_key=True),
    Column("position", Integer, primary_key=True),
    Column("text", Text, nullable=False),
    # Without case and accents, which the two databases would not set aside alike.
    Column("folded", Text, nullable=False),
    sqlite_with_rowid=False,
)
