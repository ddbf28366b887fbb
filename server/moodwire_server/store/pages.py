"""Rows straight from a SQLite file's pages, as https://sqlite.org/fileformat2.html lays them out.

SQLite reaches a row only through the pages above it, so one bad page can hide millions.
"""

import os
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

_USUAL_SIZE = 4096
_SIZES = [1 << n for n in range(9, 17)]
_MAGIC = b"SQLite format 3\0"
_INDEX_INTERIOR, _INDEX_LEAF, _TABLE_LEAF = 2, 10, 13
_INTEGER_BYTES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8}
_CONSTANTS = {0: None, 8: 0, 9: 1}
_REAL = 7
_WAL_ORDERS = {0x377F0682: "<", 0x377F0683: ">"}
_WAL_HEADER, _FRAME_HEADER = 32, 24
_real_at = struct.Struct(">d").unpack_from
_GARBLED = (ValueError, IndexError, struct.error)


class Cell(NamedTuple):
    rowid: int | None
    """None in an index, and in a table without rowids, which is stored as one."""
    values: list[Any]


class Pages:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        file.seek(0)
        header = file.read(100).ljust(100, b"\0")
        size = int.from_bytes(header[16:18])
        size = _SIZES[-1] if size == 1 else size
        self._size = size if header.startswith(_MAGIC) and size in _SIZES else _USUAL_SIZE
        self._count = -(-file.seek(0, os.SEEK_END) // self._size)
        n_stated = int.from_bytes(header[28:32]) if header.startswith(_MAGIC) else 0
        self.is_cut_short = file.tell() < n_stated * self._size
        self._free = self._free_pages(*struct.unpack_from(">II", header, 32))

    def cells(self) -> Iterator[Cell]:
        """Each that can be read, of whichever table or index."""
        for number in range(1, self._count + 1):
            if number in self._free:
                continue
            page, start = self._read(number), 100 if number == 1 else 0
            if len(page) < start + 12 or page[start] not in (
                _INDEX_INTERIOR,
                _INDEX_LEAF,
                _TABLE_LEAF,
            ):
                continue
            kind, n_cells = page[start], int.from_bytes(page[start + 3 : start + 5])
            start += 12 if kind == _INDEX_INTERIOR else 8
            if start + 2 * n_cells > len(page):
                continue
            for at in struct.unpack_from(f">{n_cells}H", page, start):
                try:
                    yield self._cell(page, kind, at)
                except _GARBLED:
                    continue

    def _read(self, number: int) -> bytes:
        if not 1 <= number <= self._count:
            return b""
        try:
            self._file.seek((number - 1) * self._size)
            return self._file.read(self._size)
        except OSError:  # A bad sector.
            return b""

    def _free_pages(self, trunk: int, n_free: int) -> set[int]:
        """None of them if the list is damaged, since it could then name pages in use."""
        free: set[int] = set()
        while trunk and trunk not in free:
            free.add(trunk)
            page = self._read(trunk)
            try:
                trunk, n_leaves = struct.unpack_from(">II", page)
                free.update(struct.unpack_from(f">{n_leaves}I", page, 8))
            except struct.error:
                return set()
        return free if len(free) == n_free and not trunk else set()

    def _cell(self, page: bytes, kind: int, at: int) -> Cell:
        length, at = _varint(page, at + 4 if kind == _INDEX_INTERIOR else at)
        rowid, size = None, self._size
        most = (size - 12) * 64 // 255 - 23
        if kind == _TABLE_LEAF:
            (rowid, at), most = _varint(page, at), size - 35
            if rowid >> 63:
                raise ValueError
        if length <= most:
            return Cell(rowid, _values(page[at : at + length], length))
        least = (size - 12) * 32 // 255 - 23
        n_here = least + (length - least) % (size - 4)
        n_here = n_here if n_here <= most else least
        parts, link, seen = [page[at : at + n_here]], page[at + n_here : at + n_here + 4], set()
        while (number := int.from_bytes(link)) and number not in seen:
            seen.add(number)
            overflow = self._read(number)
            link = overflow[:4]
            parts.append(overflow[4:])
        return Cell(rowid, _values(b"".join(parts)[:length], length))


def fold_in_wal(file: BinaryIO, wal: Path) -> None:
    """Make the checkpoint that SQLite refuses a damaged file. It can be cut short and repeated."""
    if not wal.exists():
        return
    with wal.open("rb") as log:
        size, n_pages, places = _committed(log)
        for number, place in sorted(places.items()):
            log.seek(place)
            file.seek((number - 1) * size)
            if file.write(log.read(size)) != size:
                raise OSError(0, "No space left on device")
    if places:
        file.truncate(n_pages * size)
        os.fsync(file.fileno())
    wal.unlink()


def _committed(log: BinaryIO) -> tuple[int, int, dict[int, int]]:
    """The size of a page, how many the database has, and where the newest of each lies."""
    header = log.read(_WAL_HEADER)
    order, size = _WAL_ORDERS.get(int.from_bytes(header[:4])), int.from_bytes(header[8:12])
    n_pages, places, pending = 0, {}, {}
    if len(header) == _WAL_HEADER and order and size in _SIZES:
        sums = _checksum(header[:24], order, (0, 0))
        while len(frame := log.read(_FRAME_HEADER + size)) == _FRAME_HEADER + size:
            sums = _checksum(frame[:8] + frame[_FRAME_HEADER:], order, sums)
            if frame[8:16] != header[16:24] or sums != struct.unpack_from(">II", frame, 16):
                break
            number, n_after_commit = struct.unpack_from(">II", frame)
            pending[number] = log.tell() - size
            if n_after_commit:
                places.update(pending)
                n_pages, pending = n_after_commit, {}
    return size, n_pages, places


def _checksum(data: bytes, order: str, sums: tuple[int, int]) -> tuple[int, int]:
    first, second = sums
    for a, b in struct.iter_unpack(f"{order}II", data):
        first = (first + a + second) & 0xFFFFFFFF
        second = (second + b + first) & 0xFFFFFFFF
    return first, second


def _varint(data: bytes, at: int) -> tuple[int, int]:
    """Its value, and where it ends."""
    value = 0
    for place in range(at, at + 8):
        value = value << 7 | data[place] & 0x7F
        if data[place] < 0x80:
            return value, place + 1
    return value << 8 | data[at + 8], at + 9


def _values(record: bytes, length: int) -> list[Any]:
    """Raises one of _GARBLED unless its parts add up to `length`. No table here has a blob."""
    header_end, at = _varint(record, 0)
    values: list[Any] = []
    start = header_end
    while at < header_end:
        kind, at = (record[at], at + 1) if record[at] < 0x80 else _varint(record, at)
        end = start
        if kind >= 13 and kind & 1:
            end += (kind - 13) >> 1
            values.append(record[start:end].decode())
        elif kind == _REAL:
            end += 8
            values.append(_real_at(record, start)[0])
        elif kind in _CONSTANTS:
            values.append(_CONSTANTS[kind])
        elif kind in _INTEGER_BYTES:
            end += _INTEGER_BYTES[kind]
            values.append(int.from_bytes(record[start:end], signed=True))
        else:
            raise ValueError
        start = end
    if not start == len(record) == length:
        raise ValueError
    return values
