"""The sections of an MSH file, and the numbers in them, whether text or binary."""

import codecs
import re
import warnings
from collections.abc import Iterator

import numpy as np

from meshes.errors import MeshError
from meshes.mesh import Floats, Ints

_START = re.compile(rb"^[ \t]*\$(\w+)[ \t]*\r?\n", re.MULTILINE)
_NOT_A_NUMBER = re.compile(
    rb"(?<!\S)(?!(?:[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|nan|inf))(?!\S))\S+", re.I
)


def damaged(section: str, problem: str) -> MeshError:
    return MeshError(f"the ${section} section {problem}; the file is damaged, so save it again")


def plain_bytes(data: bytes) -> bytes:
    """Undo what a text editor may have done: a byte-order mark, or bare carriage returns."""
    if b"\0" in data[:4]:
        raise MeshError("it is saved as UTF-16; save it again from its mesher, or as UTF-8")
    data = data.removeprefix(codecs.BOM_UTF8)
    return data if b"\n" in data[:256] else data.replace(b"\r", b"\n")


def sections(data: bytes) -> Iterator[tuple[str, bytes, int]]:
    """Each section's name, body, and the line on which the body starts."""
    position, line = 0, 1
    while start := _START.search(data, position):
        name = start[1].decode()
        end = data.find(b"$End" + start[1], start.end())
        if end < 0:
            raise damaged(name, f"has no $End{name}, as if cut short")
        yield name, data[start.end() : end], line + data.count(b"\n", position, start.end())
        line += data.count(b"\n", position, end)
        position = end + 1


class Numbers:
    """Reads through a section. Counts are checked against what is there before anything is allocated."""

    def __init__(self, section: str, body: bytes, line: int, binary: dict[str, np.dtype] | None) -> None:
        self.section = section
        self.binary = binary  # the layout of "int", "size" and "float", or None for text
        self._body = body
        self._values = np.empty(0) if binary else _parsed(body, line)
        self._position = 0  # in bytes if binary, or else in values

    def integers(self, count: int, layout: str = "int") -> Ints:
        return self._whole(self._take(count, layout))

    def sizes(self, count: int) -> list[int]:
        return self.integers(count, "size").tolist()

    def floats(self, count: int) -> Floats:
        return self._take(count, "float").astype(float)

    def records(self, count: int, width: int) -> tuple[Ints, Floats]:
        """Rows of one integer and `width` floats."""
        if not self.binary:
            table = self.floats(count * (1 + width)).reshape(count, 1 + width)
            return self._whole(table[:, 0]), table[:, 1:]
        rows = self._unpack(
            count, np.dtype([("n", self.binary["int"]), ("x", self.binary["float"], (width,))])
        )
        return rows["n"].astype(np.int64), rows["x"].astype(float)

    def peek(self, count: int) -> list[int]:
        start = self._position
        values = self.integers(count).tolist()
        self._position = start
        return values

    def similar_rows(self, width: int, heading: slice, most: int) -> Ints:
        """Up to `most` rows of integers, for as long as their `heading` columns equal the first row's."""
        start = self._position
        step = self.binary["int"].itemsize if self.binary else 1
        left = ((len(self._body) if self.binary else len(self._values)) - start) // (step * width)
        most, count = max(1, min(most, left)), 1
        while True:
            count = min(8 * count, most)
            self._position = start
            rows = self.integers(count * width).reshape(count, width)
            unlike = np.flatnonzero((rows[:, heading] != rows[0, heading]).any(axis=1))
            if len(unlike) or count == most:
                rows = rows[: unlike.min(initial=count)]
                self._position = start + rows.size * step
                return rows

    def finish(self) -> None:
        if len(self._body[self._position :].strip() if self.binary else self._values[self._position :]):
            raise damaged(self.section, "holds more than its counts say")

    def _take(self, count: int, layout: str) -> np.ndarray:
        if self.binary:
            return self._unpack(count, self.binary[layout])
        start = self._advance(count, len(self._values))
        return self._values[start : self._position]

    def _unpack(self, count: int, layout: np.dtype) -> np.ndarray:
        start = self._advance(count * layout.itemsize, len(self._body))
        return np.frombuffer(self._body, layout, count, start)

    def _advance(self, distance: int, end: int) -> int:
        if not 0 <= distance <= end - self._position:
            raise damaged(self.section, "holds less than its counts say")
        self._position += distance
        return self._position - distance

    def _whole(self, values: np.ndarray) -> Ints:
        if values.dtype.kind == "f" and not ((np.abs(values) < 2**53) & (values == np.rint(values))).all():
            raise damaged(self.section, "has a fraction where a whole number belongs")
        return values.astype(np.int64)


def _parsed(body: bytes, line: int) -> Floats:
    if not body or body.isspace():
        return np.empty(0)
    with warnings.catch_warnings():
        warnings.simplefilter("error", DeprecationWarning)  # how older NumPy reports stopping early
        try:
            return np.fromstring(body, sep=" ")
        except (ValueError, DeprecationWarning):
            bad = _NOT_A_NUMBER.search(body)
    line += body.count(b"\n", 0, bad.start() if bad else 0)
    word = bad[0][:30].decode(errors="replace") if bad else "something"
    raise MeshError(f"line {line} has {word!r} where a number belongs; correct it, or save the mesh again")
