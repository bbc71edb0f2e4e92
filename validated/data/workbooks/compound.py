"""The streams of a compound file, the container of xls and of any encrypted workbook (Microsoft's [MS-CFB])."""

import struct
from collections.abc import Callable, Sequence

_LAST_SECTOR, _ENTRY, _STREAM, _SMALL_SECTOR = 0xFFFFFFFA, 128, 2, 64


def _numbers(content: bytes) -> tuple[int, ...]:
    return struct.unpack_from(f"<{len(content) // 4}I", content)


def _chain(first: int, table: Sequence[int], sector: Callable[[int], bytes]) -> bytes:
    parts: list[bytes] = []
    while first <= _LAST_SECTOR:
        if first >= len(table) or len(parts) > len(table):
            raise EOFError
        parts.append(sector(first))
        first = table[first]
    return b"".join(parts)


class Compound:
    """Raises EOFError if a part that the file points to is not there."""

    def __init__(self, raw: bytes) -> None:
        if len(raw) < 512:
            raise EOFError
        self.raw, self.size = raw, 1 << int.from_bytes(raw[30:32], "little")
        count, directory, _, self.small, self.first_small, _, more, extra = struct.unpack_from("<8I", raw, 44)
        listed = list(_numbers(raw[76:512]))
        for _ in range(min(extra, len(raw) // self.size)):
            *further, more = _numbers(self._sector(more))
            listed += further
        self.table = _numbers(b"".join(self._sector(each) for each in listed[:count] if each <= _LAST_SECTOR))
        content = _chain(directory, self.table, self._sector)
        self.entries = [content[at : at + _ENTRY] for at in range(0, len(content), _ENTRY)]
        if not content or len(content) % _ENTRY:
            raise EOFError

    def _sector(self, number: int) -> bytes:
        content = self.raw[(number + 1) * self.size : (number + 2) * self.size]
        if not content:
            raise EOFError
        return content

    def stream(self, name: str) -> bytes | None:
        for entry in self.entries:
            if (
                entry[66] == _STREAM
                and entry[:64].decode("utf-16-le", "replace").split("\0")[0].lower() == name.lower()
            ):
                return self._content(*struct.unpack_from("<2I", entry, 116))
        return None

    def _content(self, first: int, length: int) -> bytes:
        if length >= self.small:
            content = _chain(first, self.table, self._sector)
        else:
            store = _chain(struct.unpack_from("<I", self.entries[0], 116)[0], self.table, self._sector)
            table = _numbers(_chain(self.first_small, self.table, self._sector))
            content = _chain(first, table, lambda at: store[at * _SMALL_SECTOR : (at + 1) * _SMALL_SECTOR])
        if len(content) < length:
            raise EOFError
        return content[:length]
