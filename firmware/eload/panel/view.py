"""The panel's two screens: readings above the controls, and a notice."""

from __future__ import annotations

from micropython import const

from eload.panel.controls import BATTERY, INPUT, LEVEL, MODE, SECOND, Controls
from eload.panel.screen import COLUMNS, MARKED, Screen

UNKNOWN = const(-1)  # in place of a reading
_LINES = const(5)  # of a notice's text on one page
_ZERO = const(48)
_POINT = const(46)
_SPACE = const(32)


def _digits(screen: Screen, count: int, place: int, decimals: int, marks: int) -> None:
    """From this place down. Bit n of `marks` marks the digit at place n; all of them mark the point too."""
    while place >= 0:
        screen.letter(count // 10**place % 10 + _ZERO, (marks >> place & 1) * MARKED)
        if place and place == decimals:
            screen.letter(_POINT, MARKED if marks < 0 else 0)
        place -= 1


def _rounded(thousandths: int, decimals: int) -> int:
    last_digit = 10 ** (3 - decimals)
    return (thousandths + last_digit // 2) // last_digit


def _reading(screen: Screen, thousandths: int, digits: int) -> None:
    """With as many decimals as fit. It allocates nothing."""
    if thousandths == UNKNOWN:
        screen.large(b" ----" if digits == 4 else b" ---")
        return
    decimals = digits - 1
    while decimals and _rounded(thousandths, decimals) >= 10**digits:
        decimals -= 1
    if not decimals:
        screen.letter(_SPACE)
    _digits(screen, min(_rounded(thousandths, decimals), 10**digits - 1), digits - 1, decimals, 0)


def draw_readings(screen: Screen, mv: int, ma: int, mw: int, uah: int) -> None:
    screen.move(0, 0)
    _reading(screen, mv, 4)
    screen.small(b"V", 1)
    screen.move(0, 11)
    _reading(screen, ma, 4)
    screen.small(b"A", 1)
    screen.move(2, 0)
    _reading(screen, mw, 3)
    screen.small(b"W", 1)
    screen.move(2, 9)
    _reading(screen, uah if uah < 9_999_500 else uah // 1000, 4)
    screen.small(b"mAh" if uah < 9_999_500 else b"Ah ", 1)


def _label(screen: Screen, row: int, column: int, text: bytes) -> None:
    screen.move(row, column)
    screen.small(text)


def _mark(controls: Controls, field: int) -> int:
    return MARKED if controls.focus == field else 0


def _draw_dial(screen: Screen, controls: Controls, field: int, row: int) -> int:
    """Against the right edge, with its leading zeros only while it is being set. Returns its first column."""
    dial = controls.dial(field)
    if not dial:
        return COLUMNS
    digits, marks = max(len(str(dial.count)), dial.decimals + 1), -1 if controls.focus == field else 0
    if marks and controls.place >= 0:
        digits, marks = dial.digits, 1 << controls.place
    first = COLUMNS - 2 - 2 * digits
    screen.move(row, first)
    _digits(screen, dial.count, digits - 1, dial.decimals, marks)
    screen.small(b"~" if dial.unit == "ohm" else dial.unit.encode(), 1)
    return first


def draw_controls(screen: Screen, controls: Controls, state: bytes, remark: bytes) -> None:
    """`state` is the input's, and `remark` has up to three small letters, such as LIM."""
    screen.clear(4)
    mode = controls.offered or controls.mode()
    screen.move(4, 0)
    screen.large(mode.encode(), _mark(controls, MODE))
    column = screen.column
    if controls.offered:
        screen.small(b"?")
    first = _draw_dial(screen, controls, LEVEL, 4)
    if column + 4 <= first < COLUMNS:
        _label(screen, 5, first - 3, b"SET")
    first = _draw_dial(screen, controls, SECOND, 6)
    if mode == BATTERY:
        _label(screen, 7, first - 2, b"TO")
    screen.move(6, 0)
    screen.large(state, _mark(controls, INPUT))
    screen.small(remark)


def _wrapped(text: str) -> list[bytes]:
    lines = [b""]
    for word in text.upper().encode().split():
        if lines[-1] and len(lines[-1]) + 1 + len(word) <= COLUMNS:
            lines[-1] += b" " + word
        else:
            lines += [word[at : at + COLUMNS] for at in range(0, len(word), COLUMNS)]
    return lines[1:]


def draw_notice(screen: Screen, title: str, text: str, prompt: bytes, page: int) -> int:
    """Shows that page of the text, counting round and round. Returns how many it has."""
    lines = _wrapped(text)
    pages = max(1, (len(lines) + _LINES - 1) // _LINES)
    page %= pages
    screen.clear()
    screen.move(0, 0)
    screen.large(title[: COLUMNS // 2].encode())
    for row, line in enumerate(lines[page * _LINES : (page + 1) * _LINES]):
        _label(screen, 2 + row, 0, line)
    _label(screen, 7, 0, b"(%d/%d)" % (page + 1, pages) if 1 < pages < 10 else b"")
    _label(screen, 7, COLUMNS - len(prompt), prompt)
    return pages
