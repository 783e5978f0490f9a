"""The front panel: a third door, loaded only on a board that names one.

The other doors give it a turn between their own jobs. While nobody touches the knob and no setting
changes, a turn allocates nothing.
"""

from __future__ import annotations

from collections.abc import Callable

import micropython
from micropython import const

from eload.base import faults
from eload.base.ondemand import load
from eload.block import guard, readings, totals
from eload.drivers.knob import HOLD, PRESS, Knob
from eload.drivers.ssd1306 import Ssd1306
from eload.errors import NO_HARDWARE, LoadError
from eload.instrument import Instrument
from eload.panel import view
from eload.panel.controls import BATTERY, DIALLED, Controls
from eload.panel.screen import Screen
from eload.parts.loop import CLOCK_MASK

_LEAST_TURN_MS = const(8)
_SENDING_US = const(4000)  # of a turn
_READINGS_MS = const(250)
_REFRESH_MS = const(1000)
_PAGE_MS = const(5000)
_READING_TIME_MS = const(500)  # a press this soon after a notice appears was meant for something else
_IDLE_MS = const(20_000)  # then the knob lets go of a number, so that a knock cannot change it
_OTHER_STOPS = {"CAPACITY": b"mAh", "TIME": b"TIM"}  # which a host may have set
_SHOWN = DIALLED + ["mode", "program", "transient", "battery_mode", "battery_stop_v_enabled"]


class Panel:
    def __init__(self, inst: Instrument, display: Ssd1306, knob: Knob) -> None:
        self._inst, self._knob = inst, knob
        self._screen = Screen(display)
        self._controls = Controls(inst)
        self._clock_us = inst.loop.port.clock_us
        self._turn_us = (self._clock_us() - 1000 * _LEAST_TURN_MS) & CLOCK_MASK
        self._readings_ms = _READINGS_MS
        self._refresh_ms = self._idle_ms = self._notice_ms = 0
        self._notice = ("WARNING", str(inst.start_errors[0])) if inst.start_errors else None
        if inst.board.STAND_IN and not self._notice:
            self._notice = ("NO STAGE", "this board sinks nothing: its amps are stand-ins")
        self._page, self._pages = 0, 1
        # What the picture was drawn from
        self._cause, self._limited = faults.OFF, False
        self._values: list[object] = [None] * len(_SHOWN)
        self._stale = True

    @micropython.native  # as bytecode it would take its frame from the heap
    def serve(self) -> None:
        """Call it every 10 ms, or more often."""
        try:
            self._take_turn()
        except Exception as error:
            self._inst.breaker.fail(error)

    def _take_turn(self) -> None:
        elapsed_ms = ((self._clock_us() - self._turn_us) & CLOCK_MASK) // 1000
        if elapsed_ms < _LEAST_TURN_MS:
            return
        self._turn_us = (self._turn_us + 1000 * elapsed_ms) & CLOCK_MASK
        self._follow(elapsed_ms)
        detents, push = self._knob.turned(), self._knob.pushed(elapsed_ms)
        if detents or push:
            self._obey(detents, push)
        self._readings_ms += elapsed_ms
        if self._readings_ms >= _READINGS_MS:
            self._readings_ms = 0
            self._look_for_changes()
            if not self._is_noticing():
                self._draw_readings()
        if self._stale:
            self._draw()
        self._send(elapsed_ms)

    def _follow(self, elapsed_ms: int) -> None:
        """Keeps up with what the instrument and the other doors do."""
        self._controls.follow()
        cause = self._inst.breaker.cause()
        if cause != self._cause:
            self._cause, self._stale = cause, True
            if cause != faults.RUNNING:
                self._controls.step_back()
            self._show(None)
        self._notice_ms += elapsed_ms
        if self._notice_ms >= _PAGE_MS:
            self._notice_ms = _READING_TIME_MS
            self._page = (self._page + 1) % self._pages
            self._stale = self._stale or self._is_noticing()  # a trip's reason can grow
        if self._idle_ms < _IDLE_MS <= self._idle_ms + elapsed_ms:
            self._controls.leave()
            self._stale = True
        self._idle_ms = min(self._idle_ms + elapsed_ms, _IDLE_MS)

    def _show(self, notice: tuple[str, str] | None) -> None:
        self._notice, self._notice_ms, self._page, self._pages = notice, 0, 0, 1
        self._screen.clear()
        self._readings_ms = _READINGS_MS

    def _is_noticing(self) -> bool:
        return self._notice is not None or self._cause > faults.OFF

    def _obey(self, detents: int, push: int) -> None:
        controls = self._controls
        self._idle_ms, self._stale = 0, True
        try:
            if push == HOLD:
                controls.switch(False)
                controls.leave()
            elif self._screen.lost:
                pass  # nobody can see what the knob would do
            elif not self._is_noticing():
                if detents:
                    controls.turn(detents)
                if push == PRESS:
                    controls.press()
                self._cause = min(self._inst.breaker.cause(), faults.OFF)  # its own doing is no surprise
            elif push == PRESS and self._notice_ms >= _READING_TIME_MS:
                if self._notice:
                    self._show(None)
                else:
                    controls.ask("clear")
                    self._follow(0)  # so that the same trip again is news
        except LoadError as error:
            self._show(("REFUSED", str(error)))

    def _draw(self) -> None:
        inst, screen = self._inst, self._screen
        self._stale = False
        if self._notice:
            self._pages = view.draw_notice(screen, self._notice[0], self._notice[1], b"PRESS", self._page)
        elif self._cause > faults.OFF:
            cause, reason = inst.breaker.tripped(), inst.breaker.reason()
            self._pages = view.draw_notice(screen, cause, reason, b"PRESS TO CLEAR", self._page)
        else:
            view.draw_controls(screen, self._controls, *self._state())

    def _look_for_changes(self) -> None:
        values, seen = self._inst.values, self._values
        for n in range(len(_SHOWN)):
            value = values.get(_SHOWN[n])
            if value != seen[n]:
                seen[n], self._stale = value, True
        if self._inst.modes.is_unregulated() != self._limited:
            self._limited, self._stale = not self._limited, True

    def _draw_readings(self) -> None:
        mv, mw = self._thousandths(readings.VOLTAGE_UV), self._thousandths(readings.POWER_UW)
        if self._inst.board.VOLTAGE_PIN is None:
            mv = mw = view.UNKNOWN
        uah = max(0, self._inst.meter.totals.count(totals.CHARGE, 1000))
        view.draw_readings(self._screen, mv, self._thousandths(readings.CURRENT_UA), mw, uah)

    def _thousandths(self, word: int) -> int:
        block = self._inst.loop.block
        return view.UNKNOWN if block[guard.BLIND] else max(0, (block[word] + 500) // 1000)

    def _state(self) -> tuple[bytes, bytes]:
        """The input's, and a remark on it."""
        controls = self._controls
        if self._cause == faults.RUNNING:
            return b"ON", b"LIM" if self._limited else b""
        if controls.mode() == BATTERY and controls.ask("program_state") == "DONE":
            return b"DONE", _OTHER_STOPS.get(controls.ask("battery_result"), b"")
        return b"OFF", b""

    def _send(self, elapsed_ms: int) -> None:
        screen, began_us = self._screen, self._clock_us()
        self._refresh_ms += elapsed_ms
        if self._refresh_ms >= _REFRESH_MS:
            self._refresh_ms = 0
            screen.refresh()
        while screen.send() and (self._clock_us() - began_us) & CLOCK_MASK < _SENDING_US:
            pass


def open_panel(inst: Instrument) -> Callable[[], None] | None:
    """Its `serve`. If the chip refuses its pins, the load works without it, and says why."""
    try:
        wiring = load("eload.panel.wiring")
        return Panel(inst, wiring.open_display(inst.loop.port), wiring.open_knob(inst.board)).serve
    except Exception as error:
        inst.start_errors.append(LoadError(NO_HARDWARE, "no front panel: check PANEL (%r)" % error))
        return None
