"""The results of a discharge, and how to fetch them from a load that ran it alone."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from eloadctl.client.load import Load
from eloadctl.client.records import Status
from eloadctl.client.session import block_contents
from eloadctl.errors import EloadError
from eloadctl.jobs import curves
from eloadctl.jobs.common import lead_ohm
from eloadctl.jobs.job import Job
from eloadctl.jobs.log import HEADINGS, log_row
from eloadctl.jobs.text import clock, fixed, resistance
from eloadctl.quantities import format_quantity

ENDS = {"VOLTAGE": "the cut-off voltage", "CAPACITY": "the charge limit", "TIME": "the time limit"}
_NOT_ENDED = {"RUNNING": "nothing yet: the load is still discharging"}


class Pause(NamedTuple):
    at_s: float  # in the log's time
    for_s: float


@dataclass
class DischargeLog(Job):
    """A row with input 0 is a pause, or the end."""

    headings = HEADINGS
    open_v: float = field(default=0.0, init=False)
    resistance_ohm: float | None = field(default=None, init=False)  # at the start
    resistances_ohm: list[float] = field(default_factory=list, init=False)  # along the way
    curve: list[Status] = field(default_factory=list, init=False, repr=False)  # under load
    last: Status | None = field(default=None, init=False)  # its counters are the totals
    ended_by: str = field(default="ABORTED", init=False)  # or VOLTAGE, CAPACITY, TIME or RUNNING
    pauses: list[Pause] = field(default_factory=list, init=False)
    _drive: str = field(default="", init=False)
    _cutoff_v: float = field(default=0.0, init=False)
    _lead_ohm: float = field(default=0.0, init=False)

    @property
    def title(self) -> str:
        return f"Discharge {self._drive}".strip()

    def _totals(self) -> tuple[str, str]:
        mah, wh = (self.last.charge_mah, self.last.energy_wh) if self.last else (0, 0)
        return f"{fixed(mah, 1 if mah > 100 else 3)} mAh", f"{fixed(wh, 3 if wh > 1 else 5)} Wh"

    def _doubt_leads(self, load: Load) -> str | None:
        """Whether the load has found lead_ohm to be more than there can be."""
        if not self._lead_ohm or (most_ohm := load.numbers("BATT:LEAD?")[0]) > 0.95 * self._lead_ohm - 0.001:
            return None
        return (
            f"lead_ohm is {format_quantity(self._lead_ohm, 'ohm')}, but the battery and its leads "
            f"together have at most {format_quantity(most_ohm, 'ohm', 2)}, so the voltage reads too high. "
            "`eloadctl leads` measures the leads."
        )

    def facts(self) -> dict[str, Any]:
        if not (last := self.last):
            return {}
        return {
            "charge_mah": last.charge_mah,
            "energy_wh": last.energy_wh,
            "time_s": last.on_time_s,
            "resistance_ohm": self.resistance_ohm,
            "resistances_ohm": self.resistances_ohm,
            "open_v": self.open_v,
            "lead_ohm": self._lead_ohm,
            "ended_by": self.ended_by,
            "pauses": [pause._asdict() for pause in self.pauses],
        }

    def summary(self) -> dict[str, str]:
        if not self.last:
            return {}
        charge, energy = self._totals()
        rows = {
            "ended by": (ENDS | _NOT_ENDED).get(
                self.ended_by, "an interruption: these figures are only so far"
            ),
            "charge": charge,
            "energy": energy,
            "time": clock(self.last.on_time_s),
            "open circuit": f"{self.open_v:.3f} V at the start",
            "resistance": resistance(self.resistance_ohm, self._lead_ohm, "not measured"),
        }
        if along := self.resistances_ohm:
            ends = " to ".join(format_quantity(ohm, "ohm", 3) for ohm in (min(along), max(along)))
            rows["along the way"] = f"{ends}, from {len(along)} rests"
        if self.pauses:
            gap = clock(sum(pause.for_s for pause in self.pauses))
            rows["pauses"] = f"{len(self.pauses)}, for {gap} in all, which the time leaves out"
        return rows

    def remarks(self) -> list[str]:
        said = super().remarks()
        if any(reading.unregulated for reading in self.curve[:-1]):
            said.append("For part of the time the load was at a limit, and drew less than it was set to.")
        if self.pauses:
            said.append(
                "A battery recovers during a pause, and may then give a little more than without one."
            )
        return said

    def plot(self, path: Path, title: str | None = None) -> None:
        columns = self.columns()
        if self.ended_by == "VOLTAGE" and self.curve:  # the load saw this point between two readings
            columns["voltage_v"][-1] = min(self._cutoff_v, self.curve[-1].voltage_v)
            columns["current_a"][-1], columns["input"][-1] = self.curve[-1].current_a, 1
        shown = ["voltage_v", *["resistance_ohm"] * bool(self.resistances_ohm)]
        if not self._drive.endswith("A") or " to " in self._drive:
            shown.append("current_a")
        if title is None:
            title = f"{self.title}: {', '.join(self._totals())}"
        curves.draw({"under load": columns}, "charge_mah", shown, title, path, self._cutoff_v)

    def _fetch(self, load: Load) -> None:
        load.setting("battery_mode")  # older firmware keeps no curve
        result, now = load.query("BATT:RES?"), load.status()
        if not now.input:  # it may have ended between the two
            result = load.query("BATT:RES?")
        lines = block_contents(load.query("BATT:DATA?").encode("latin-1")).decode().splitlines()[1:]
        if not lines:
            raise EloadError(
                "The load has no curve. It keeps one from the start of a discharge until another mode or "
                "test is chosen, or the load is reset or loses power."
            )
        self.ended_by = "RUNNING" if result == "NONE" else result
        self._drive, self._lead_ohm = now.drive.removeprefix("battery test "), lead_ohm(load)
        self._cutoff_v = load.get("battery_stop_v") * load.get("battery_stop_v_enabled")
        names = ("on_time_s", "voltage_v", "current_a", "charge_mah", "energy_wh")
        kept: list[Status] = []
        for line in lines:
            cells: dict[str, Any] = dict(zip(names, map(float, line.split(",")), strict=True))
            cells |= {"power_w": cells["voltage_v"] * cells["current_a"], "temperature_c": None}
            kept.append(replace(now, **cells, input=bool(kept), unregulated=False))
        self.open_v, self.curve, self.last = kept[0].voltage_v, kept[1:], now
        if now.trip and result == "ABORTED":
            self.cautions.append(f"The load tripped ({now.trip}): {now.trip_reason}.")
        if doubt := self._doubt_leads(load):
            self.cautions.append(doubt)
        self._report(1, "fetched", *(log_row(s.on_time_s, s) for s in (*kept, now)))


@dataclass
class Fetch(DischargeLog):
    """The curve and totals that the load has kept. It changes nothing, so a discharge under way goes on."""

    def run(self, load: Load) -> None:
        self._fetch(load)

    def stop(self) -> None:
        self.stopped = True
