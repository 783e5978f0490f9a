"""Owns the tick's sequencer, which plays rows of a level, a width and a slew limit."""

from eload.base import faults
from eload.base.declare import Slots
from eload.parts.loop import Loop
from eload.parts.modes import Modes
from eload.tick import sequence


class Sequencer:
    def __init__(self, loop: Loop, modes: Modes) -> None:
        self._loop, self._state, self._modes = loop, loop.state, modes

    def row_slots(self, row: int, mode: str, level: float, width_s: float | None, slew_q14: int) -> Slots:
        """No width: until a trigger. A slew of 0 changes no limit."""
        if width_s is None:
            seconds, ns = sequence.WAIT, 1000000000  # more than the tick can be late by
        else:
            seconds = int(width_s)
            ns = round((width_s - seconds) * 1e9)
        words = (self._modes.level_counts(mode, level), seconds, ns, slew_q14)
        return dict(enumerate(words, sequence.STEPS + row * sequence.STEP_WORDS))

    def write(self, row_slots: Slots) -> None:
        """Only while it is idle."""
        for slot, word in row_slots.items():
            self._state[slot] = word

    def waiting_slots(
        self, row: int, rows: int, passes: int, triggered: bool, then_off: bool = False
    ) -> Slots:
        """Makes it wait in `row` (-1: before the first) for a trigger."""
        return {
            sequence.STEP_AT: sequence.STEPS + row * sequence.STEP_WORDS,
            sequence.STEP_END: sequence.STEPS + rows * sequence.STEP_WORDS,
            sequence.STEP_S: sequence.WAIT,
            sequence.STEP_NS: 1,
            sequence.CARRY_NS: 0,
            sequence.LOOPS: passes,
            sequence.TRIGGER: int(triggered),
            sequence.AT_END: faults.OFF if then_off else faults.RUNNING,
        }

    def duty_slots(self, a_s: float, b_s: float) -> Slots:
        """For two rows that alternate. Whole ticks need no help, and would pick up the clock's jitter."""
        period_ns = 1000 * self._loop.period_us
        for width_s in (a_s, b_s):
            if 1e-3 < width_s * 1e9 / period_ns % 1 < 1 - 1e-3:
                return {sequence.CARRY_NS: period_ns // 2}  # the two round a tie in opposite directions
        return {}

    def state(self) -> str:
        """WAIT, RUN or DONE. Only the end of the last pass leaves STEP_NS at 0."""
        state = self._state
        if not state[sequence.STEP_NS]:
            return "DONE"
        return "WAIT" if not state[sequence.TRIGGER] and state[sequence.STEP_S] == sequence.WAIT else "RUN"

    def trigger(self) -> None:
        self._state[sequence.TRIGGER] = 1

    def replay_level(self) -> None:
        """The row that plays has a new level. After a trip none plays, and the first will do."""
        self._modes.copy_level(sequence.STEP_AT, sequence.STEPS)

    def halt(self) -> None:
        self._state[sequence.STEP_AT] = 0
