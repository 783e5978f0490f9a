"""Two currents in turn: two rows of the tick's sequencer, A and then B."""

from eload.base.declare import Slots, Values
from eload.parts.programs.program import Program
from eload.parts.programs.tables import check_width


class Transient(Program):
    def _widths_s(self, values: Values) -> tuple[float | None, float | None]:
        mode = values["transient_mode"]
        return (
            None if mode == "TOGG" else values["transient_kept_a_ms"] / 1000,
            values["transient_kept_b_ms"] / 1000 if mode == "CONT" else None,
        )

    def check(self, values: Values, changes: Values) -> None:
        for name, width_s in zip(("AWID", "BWID"), self._widths_s(values)):
            if width_s and values["transient"]:
                check_width(name, width_s, values)

    def _row_slots(self) -> Slots:
        """The two rows, and the user's slew limits, which the rows leave in force."""
        values = self.values
        a_s, b_s = self._widths_s(values)
        slots = self.modes.slew_slots()
        slots.update(self.sequencer.row_slots(0, "CC", values["transient_a"], a_s, 0))
        slots.update(self.sequencer.row_slots(1, "CC", values["transient_b"], b_s, 0))
        return slots

    def starting(self, slots: Slots) -> None:
        values = self.values
        self.check(values, {})
        self._playing_s = a_s, b_s = self._widths_s(values)
        self._rate = values["rate"]
        slots.update(self.modes.drive("CC", values["transient_b"]))
        slots.update(self._row_slots())
        slots.update(self.sequencer.waiting_slots(1, 2, 0, values["transient_mode"] == "CONT"))
        if a_s and b_s:
            slots.update(self.sequencer.duty_slots(a_s, b_s))

    def _restart(self) -> None:
        slots: Slots = {}
        self.starting(slots)
        self.publish(slots)

    def changed(self, changes: Values) -> None:
        widths_s = self._widths_s(self.values)
        if widths_s != self._playing_s or (widths_s[1] and self.values["rate"] != self._rate):
            self._restart()
            return
        for name in ("transient_a", "transient_b", "rise_a_per_us", "fall_a_per_us", "rate"):
            if name in changes:
                self._change_levels()
                return

    def _change_levels(self) -> None:
        """Keeps the place in the cycle."""
        self.publish(self._row_slots())
        self.sequencer.replay_level()

    def state(self) -> str:
        return self.sequencer.state()

    def trigger(self) -> bool:
        if self.values["transient_mode"] == "CONT":
            self._restart()
        elif self.state() == "WAIT":
            self.sequencer.trigger()
        else:
            return False
        return True


PROGRAM = Transient
