"""Named hourly arrays of integers, packed into one value.

Format 1 is the byte 1 and then a zlib stream. Unpacked, the stream is a 4-byte little-endian length,
that many bytes of JSON (`[[name, hours, width], ...]`), and each array in turn. An array is `width`
planes of `hours` bytes, least significant plane first, holding zigzag integers (0, −1, 1, −2 become
0, 1, 2, 3). An array of zeros has width 0.
"""

import hashlib
import json
import zlib
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from isal import isal_zlib
from numpy.typing import NDArray

from customers.values.units import Ints

FORMAT = b"\x01"


def _unfold(zigzag: NDArray[np.uint64]) -> Ints:
    return (zigzag >> 1).view(np.int64) ^ -(zigzag & 1).view(np.int64)


_SMALL = _unfold(np.arange(256, dtype=np.uint64))


class UnreadableArrays(Exception):
    pass


class Packed(Mapping[str, Ints]):
    """Reads as a mapping of int64 arrays. Each look-up decodes a fresh copy, so keep it outside a loop."""

    def __init__(self, stored: bytes) -> None:
        self.stored = stored

    @classmethod
    def of(cls, arrays: Mapping[str, NDArray[Any]]) -> "Packed":
        """Pack arrays of one length."""
        table = np.stack(list(arrays.values()), dtype="<i8", casting="safe")
        signs = table >> 63
        table <<= 1
        table ^= signs
        zigzag = table.view("<u8")
        widths = [(largest.bit_length() + 7) // 8 for largest in zigzag.max(axis=1, initial=0).tolist()]
        planes = zigzag.view(np.uint8).reshape(*table.shape, 8)
        header = json.dumps([[name, table.shape[1], w] for name, w in zip(arrays, widths, strict=True)]).encode()
        body = [planes[row, :, :width].T.tobytes() for row, width in enumerate(widths) if width]
        unpacked = b"".join([len(header).to_bytes(4, "little"), header, *body])
        # It writes an ordinary zlib stream, in less than half of zlib's own time.
        packed = cls(FORMAT + isal_zlib.compress(unpacked, 1))
        packed.__dict__["_unpacked"] = unpacked
        return packed

    @cached_property
    def digest(self) -> str:
        """Of the unpacked bytes, since zlib builds may compress the same bytes differently."""
        return hashlib.sha256(self._unpacked).hexdigest()

    @cached_property
    def _unpacked(self) -> bytes:
        if self.stored[:1] != FORMAT:
            raise UnreadableArrays("These hourly values are in a format that this version does not know.")
        try:
            return zlib.decompress(self.stored[1:])
        except zlib.error as error:
            raise UnreadableArrays("These hourly values are damaged.") from error

    @cached_property
    def _layout(self) -> dict[str, tuple[int, int, int]]:
        offset = 4 + int.from_bytes(self._unpacked[:4], "little")
        layout = {}
        for name, hours, width in json.loads(self._unpacked[4:offset]):
            layout[name] = (offset, hours, width)
            offset += hours * width
        return layout

    def __getitem__(self, name: str) -> Ints:
        offset, hours, width = self._layout[name]
        if not width:
            return np.zeros(hours, dtype=np.int64)
        planes = np.frombuffer(self._unpacked, np.uint8, hours * width, offset).reshape(width, hours)
        if width == 1:
            return _SMALL.take(planes[0])
        zigzag = np.zeros((hours, 8), dtype=np.uint8)
        for at, plane in enumerate(planes):
            zigzag[:, at] = plane
        return _unfold(zigzag.view("<u8")[:, 0])

    def __contains__(self, name: object) -> bool:
        return name in self._layout

    def __iter__(self) -> Iterator[str]:
        return iter(self._layout)

    def __len__(self) -> int:
        return len(self._layout)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Packed) and self._unpacked == other._unpacked
