"""The picture, as 8 rows of 21 tiles. Only tiles that have changed go to the display, one at a time.

Text is bytes. Apart from `clear`, nothing here allocates, and so each function has few variables.
"""

from __future__ import annotations

from array import array

from micropython import const

from eload.drivers.ssd1306 import SET_UP, TILE_WIDTH, Ssd1306
from eload.panel.font import LARGE, POINT, SMALL, TILES

ROWS = const(8)
COLUMNS = const(21)
MARKED = const(0xFF00)  # added to a tile, this makes it dark on light
_UNKNOWN = const(0xFF)  # no tile has this number


def _row(tile: int) -> array[int]:
    return array("H", [tile] * COLUMNS)


def _small_tile(code: int) -> int:
    return SMALL[code - 32] if 32 <= code < 128 else 0


class Screen:
    def __init__(self, display: Ssd1306) -> None:
        self._display = display
        self._blank = _row(0)
        self._wanted = [_row(0) for _ in range(ROWS)]
        self._shown = [_row(_UNKNOWN) for _ in range(ROWS)]
        self._stale_row = self._sent_row = self._sent_column = 0
        self.move(0, 0)
        self._step = 0  # of SET_UP; the one after its last lights the display
        self.lost = False  # the display's last transfer failed

    # ---- Drawing

    def clear(self, first_row: int = 0) -> None:
        for row in self._wanted[first_row:]:
            row[:] = self._blank

    def move(self, row: int, column: int) -> None:
        """Puts the cursor there. Each character moves it on."""
        self._row, self.column = row, column

    def small(self, text: bytes, rows_down: int = 0) -> None:
        tiles = self._wanted[self._row + rows_down]
        for at in range(len(text)):
            tiles[self.column] = _small_tile(text[at])
            self.column += 1

    def large(self, text: bytes, mark: int = 0) -> None:
        for at in range(len(text)):
            self.letter(text[at], mark)

    def letter(self, code: int, mark: int = 0) -> None:
        """One large character, two rows high. A point and a space are half as wide as the rest."""
        if code == 32 or code == 46:
            self._stack(mark, mark if code == 32 else mark | POINT)
        else:
            tile = LARGE[code - 32] | mark
            self._stack(tile, tile + 2)
            self._stack(tile + 1, tile + 3)

    def _stack(self, upper: int, lower: int) -> None:
        self._wanted[self._row][self.column] = upper
        self._wanted[self._row + 1][self.column] = lower
        self.column += 1

    # ---- Sending

    def refresh(self) -> None:
        """Sends the set-up and one row again, which in time mends a display that was reset or misheard."""
        self._stale_row = (self._stale_row + 1) % ROWS
        self._forget(self._stale_row)
        self._step, self.lost = 0, False

    def _forget(self, row: int) -> None:
        shown = self._shown[row]
        for column in range(COLUMNS):
            shown[column] = _UNKNOWN

    def send(self) -> bool:
        """Sends a tile or a command, if one is due. A display that fails is left alone until `refresh`."""
        if self.lost:
            return False
        try:
            return self._send()
        except OSError:
            self._lose()
            return False

    def _lose(self) -> None:
        self.lost = True
        for row in range(ROWS):
            self._forget(row)

    def _send(self) -> bool:
        if self._step < len(SET_UP):
            self._display.set_up(self._step)
            self._step += 1
            return True
        for _ in range(ROWS + 1):  # on from the last tile, so that no row keeps another waiting
            if self._send_in_row(self._sent_row):
                return True
            self._sent_row, self._sent_column = (self._sent_row + 1) % ROWS, 0
        self._sent_row = 0
        if self._step == len(SET_UP):  # only now, since its RAM holds noise at power-up
            self._display.light()
            self._step += 1
        return False

    def _send_in_row(self, row: int) -> bool:
        wanted, shown, column = self._wanted[row], self._shown[row], self._sent_column
        if wanted == shown:
            return False
        while column < COLUMNS and wanted[column] == shown[column]:
            column += 1
        if column == COLUMNS:
            return False
        self._display.move(row, column * TILE_WIDTH)
        self._draw(wanted[column])
        shown[column] = wanted[column]
        self._sent_column = column + 1
        return True

    def _draw(self, tile: int) -> None:
        self._display.draw(TILES, (tile & 0xFF) * TILE_WIDTH, tile >> 8)
