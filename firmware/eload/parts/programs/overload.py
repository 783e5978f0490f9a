"""OCP and OPP tests: raise the current or the power in steps until the supply's voltage falls."""

from eload.base.declare import NO_READING, Slots
from eload.base.fixed import times_q16
from eload.block.readings import VOLTAGE_UV, WAS_LIMITED
from eload.errors import CONFLICT, LoadError
from eload.parts.programs.program import Program

_PRESENT_UV = 200_000  # less is no supply, whatever VON is
_LIMITED_BLOCKS = 5  # at a limit of the load's own, and not on the way to a collapse


class Overload(Program):
    """Levels are in uA or uW."""

    _level = _held = -1  # this step and the one before: none yet
    _present = False
    _elapsed_ms = _spare_us = _steps = _limited = 0

    def starting(self, slots: Slots) -> None:
        mode, prefix, self._shift = ("CC", "ocp_", 12) if self.name == "OCP" else ("CP", "opp_", 0)
        self.fixed = (prefix,)
        values = self.values
        for name in ("start", "min"):
            if values[prefix + name] > values[prefix + "max"]:
                raise LoadError(CONFLICT, "%s%s is above %smax" % (prefix, name, prefix))
        self._start, self._step, self._least, self._most, self._von_uv, self._trip_uv = (
            round(1e6 * values[prefix + name]) for name in ("start", "step", "min", "max", "von", "trip_v")
        )
        self._delay_ms, self._dwell_ms, self._timeout_ms = (
            round(values[prefix + name]) for name in ("delay_ms", "dwell_ms", "timeout_ms")
        )
        # Counts, with _shift fraction bits, in a millionth of the unit.
        self._counts_q16 = round(self.modes.level_counts(mode, 100) / 1e8 * (65536 << self._shift))
        self.results[self.name] = ("NONE", NO_READING)
        slots.update(self.level_slots(mode, 0))

    def finished(self) -> bool:
        return self.results[self.name][0] != "NONE"

    def state(self) -> str:
        return "WAIT" if self._level < 0 else "RUN"

    def stopped(self) -> None:
        if not self.finished():
            self.results[self.name] = ("ABORTED", NO_READING)

    def _end(self, verdict: str, point: float = NO_READING) -> None:
        self.results[self.name] = (verdict, point)
        self.stop()

    def _next_step(self) -> None:
        """The window's two ends are steps too, so the verdict does not depend on the step's size."""
        least, most, rounding = self._least, self._most, self._step // 100
        level = min(self._start + self._steps * self._step, most)
        if self._steps and self._level < least < level - rounding:
            level = least
        else:
            self._steps += 1
        if abs(level - least) <= rounding:
            level = least
        if most - level <= rounding:
            level = most
        self._held = self._level
        self._level = level
        self._elapsed_ms = self._spare_us = 0
        self.sequencer.hold_level(times_q16(level, self._counts_q16) + (1 << self._shift >> 1) >> self._shift)

    def poll(self, dt_us: int) -> None:
        block = self.loop.block
        spare_us = self._spare_us + dt_us
        self._spare_us = spare_us % 1000
        self._elapsed_ms = due_ms = self._elapsed_ms + spare_us // 1000
        due_ms += dt_us // 2000  # a time ends on the nearest block
        if self._level < 0:
            was_present = self._present
            self._present = block[VOLTAGE_UV] >= max(self._von_uv, _PRESENT_UV)
            if not (was_present and self._present):
                self._elapsed_ms = 0
            elif due_ms >= self._delay_ms:
                self.publish(self.modes.entry_slots())  # a soft start, as at INP ON
                self._next_step()
        elif block[VOLTAGE_UV] < self._trip_uv or (block[WAS_LIMITED] and self.modes.is_held()):
            self._end("PASS" if self._held >= self._least else "FAIL", self._level / 1e6)
        elif block[WAS_LIMITED]:
            self._limited += 1
            if self._limited >= _LIMITED_BLOCKS:
                self._end("LIMITED")
        elif due_ms >= self._dwell_ms:
            self._limited = 0
            if self._level < self._most:
                self._next_step()
            elif due_ms >= self._dwell_ms + self._timeout_ms:
                self._end("FAIL")


PROGRAM = Overload
