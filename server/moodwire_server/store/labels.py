"""The words that a session can be found by: its name, device, source and wearers."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Literal

from sqlalchemy import ColumnElement, Connection, select

from moodwire_feed.text import name_key, one_line
from moodwire_server.store import batches
from moodwire_server.store.tables import labels, sessions

Kind = Literal["name", "device", "source", "wearer"]

_ACCENTS = re.compile("[\u0300-\u036f]")


def fold(text: str) -> str:
    """The same for Müde, MÜDE and mude. It is stored, so a change needs a migration."""
    apart = unicodedata.normalize("NFKD", one_line(text)).casefold()
    return unicodedata.normalize("NFC", _ACCENTS.sub("", apart))


def rows_of(number: int, kind: Kind, texts: Iterable[str | None]) -> Iterator[dict[str, Any]]:
    shared = {"session_number": number, "kind": kind}
    for position, text in enumerate(dict.fromkeys(filter(None, texts))):
        yield shared | {"position": position, "text": text, "folded": fold(text)}


def set_labels(
    connection: Connection, kind: Kind, texts: Mapping[int, Iterable[str | None]]
) -> None:
    """In place of those of that kind, by the number of their session."""
    old = labels.delete().where(labels.c.kind == kind, batches.among(labels.c.session_number))
    connection.execute(old, batches.those(texts))
    if rows := [row for number, own in texts.items() for row in rows_of(number, kind, own)]:
        batches.insert(connection, labels, rows)


def has_words(words: str) -> Iterator[ColumnElement[bool]]:
    """Conditions on `sessions`: each word is part of some label."""
    for word in dict.fromkeys(fold(words).split()):
        yield _has(labels.c.folded.contains(word, autoescape=True))


def has_wearer(connection: Connection, wearer: str) -> ColumnElement[bool]:
    """As among profiles, a name's case does not tell two wearers apart, but its accents do."""
    is_wearer = labels.c.kind == "wearer"
    alike = select(labels.c.text).where(is_wearer, labels.c.folded == fold(wearer.strip()))
    found = connection.scalars(alike.distinct())
    spellings = [each for each in found if name_key(each) == name_key(wearer)]
    return _has(is_wearer & labels.c.text.in_(spellings))


def texts_of(connection: Connection, kind: Kind, *, limit: int) -> list[str]:
    """Each that is in use, in alphabetical order."""
    query = select(labels.c.folded, labels.c.text).where(labels.c.kind == kind).distinct()
    rows = connection.execute(query.order_by(labels.c.folded, labels.c.text).limit(limit))
    return [row.text for row in rows]


def _has(label: ColumnElement[bool]) -> ColumnElement[bool]:
    return sessions.c.number.in_(select(labels.c.session_number).where(label))
