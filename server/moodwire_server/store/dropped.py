"""Ranges of states that an agent gave up, and the count of those that the store lacks."""

from sqlalchemy import Connection, func, select

from moodwire_server.store.tables import dropped_ranges, progress, states

_range = dropped_ranges.c


def add_range(connection: Connection, number: int, first: int, last: int) -> None:
    """Join it with its neighbours. The transaction must be alone."""
    touching = (_range.session_number == number, _range.last >= first - 1, _range.first <= last + 1)
    query = select(_range.first, _range.last).where(*touching).order_by(_range.last)
    neighbours = connection.execute(query).all()
    n_missing, start = 0, first
    for known_first, known_last in neighbours:
        n_missing += _n_missing(connection, number, start, known_first - 1)
        start = known_last + 1
    n_missing += _n_missing(connection, number, start, last)
    if neighbours:
        first, last = min(first, neighbours[0][0]), max(last, neighbours[-1][1])
        connection.execute(dropped_ranges.delete().where(*touching))
    row = {"session_number": number, "first": first, "last": last}
    connection.execute(dropped_ranges.insert(), row)
    highest = select(func.max(_range.last)).where(_range.session_number == number)
    connection.execute(
        progress.update()
        .where(progress.c.session_number == number)
        .values(n_dropped=progress.c.n_dropped + n_missing, last_dropped=highest.scalar_subquery())
    )


def ranges_within(connection: Connection, number: int, first: int, last: int) -> list[range]:
    """Those that hold any seq from `first` to `last`."""
    query = select(_range.first, _range.last).where(
        _range.session_number == number, _range.last >= first, _range.first <= last
    )
    return [range(start, end + 1) for start, end in connection.execute(query)]


def take_ranges(connection: Connection, number: int) -> list[range]:
    """Remove all of a session's, and leave its counts to the caller."""
    removal = dropped_ranges.delete().where(_range.session_number == number)
    rows = connection.execute(removal.returning(_range.first, _range.last))
    return [range(first, last + 1) for first, last in rows]


def count_recovered(connection: Connection, number: int, n_states: int) -> None:
    """That many states of dropped ranges have been stored after all."""
    change = progress.update().where(progress.c.session_number == number)
    connection.execute(change.values(n_dropped=progress.c.n_dropped - n_states))


def _n_missing(connection: Connection, number: int, first: int, last: int) -> int:
    if last < first:
        return 0
    query = select(func.count()).where(
        states.c.session_number == number, states.c.seq.between(first, last)
    )
    return last - first + 1 - connection.execute(query).scalar_one()
