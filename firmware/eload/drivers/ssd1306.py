"""A 128 x 64 SSD1306 on I2C. No transfer is longer than 8 bytes, so that it can share the converters' bus.

Nothing here allocates. A display that does not answer raises OSError.
"""

from __future__ import annotations

from typing import Any

from micropython import const

WIDTH = const(128)
TILE_WIDTH = const(6)
SET_UP = (  # each begins with the control byte for commands
    b"\x00\x20\x02\x40\xa1\xc8\x2e",  # page addressing, from line 0, pins at the top, no scrolling
    b"\x00\xa8\x3f\xd3\x00\xda\x12",  # 64 lines, no offset, alternate lines on alternate sides
    b"\x00\xd5\x80\xd9\xf1\xdb\x20",  # the clock, the pre-charge and the deselect level
    b"\x00\x81\x7f\xa4\xa6\x8d\x14",  # half contrast, show the RAM as it is, charge pump on
)
_LIGHT = b"\x00\xaf"
_MARGIN = b"\x40\x00\x00"  # the two columns that no tile covers
_UNKNOWN = const(-1)


class Ssd1306:
    def __init__(self, bus: Any, address: int) -> None:
        self._bus, self._address = bus, address
        self._command = bytearray(4)
        self._data = bytearray(1 + TILE_WIDTH)
        self._data[0] = 0x40
        self._at = _UNKNOWN  # where the next byte would go: page * WIDTH + column

    def set_up(self, step: int) -> None:
        """Takes one step of SET_UP. None of them disturbs a picture that is showing."""
        self._at = _UNKNOWN
        self._bus.writeto(self._address, SET_UP[step])

    def light(self) -> None:
        self._bus.writeto(self._address, _LIGHT)

    def move(self, page: int, x: int) -> None:
        if self._at != page * WIDTH + x:
            command = self._command
            command[1] = 0xB0 | page
            command[2] = x & 15
            command[3] = 0x10 | x >> 4
            self._bus.writeto(self._address, command)
            self._at = page * WIDTH + x

    def draw(self, columns: bytes, start: int, flip: int) -> None:
        """Writes the tile that begins at `start` in `columns`, each byte XORed with `flip`."""
        for n in range(TILE_WIDTH):
            self._data[1 + n] = columns[start + n] ^ flip
        self._bus.writeto(self._address, self._data)
        self._at += TILE_WIDTH
        if self._at % WIDTH + TILE_WIDTH > WIDTH:
            self._bus.writeto(self._address, _MARGIN)
