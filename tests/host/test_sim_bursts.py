"""The simulator's quick ways to run the tick give what the plain one gives."""

import pytest

from eload import tick
from eloadctl.sim import instrument
from eloadctl.sim.instrument import Simulator
from tests.support.recording import TOUR
from tests.support.scpi import do


def history(way):
    sim, seen = Simulator(seed=7), []
    for line, ticks in (*TOUR, ("*RST;:INP:PROT:CLE;:CURR 1;:INP ON;:TRAC:SOUR IMM;POIN 150;ARM", 200)):
        rows = way(do(sim, line), ticks * 1e-4)
        seen.append((line, rows, sim.instrument.loop.state[:], sim.true_trace[:], sim.plant.energy_j))
    return seen


@pytest.mark.parametrize("way", [Simulator.run, Simulator.record])
def test_bursts_change_no_bit_of_the_tour(way, monkeypatch):
    in_bursts = history(way)
    monkeypatch.setattr(instrument, "_LEAST_BURST", float("inf"))
    for quick, plain in zip(in_bursts, history(way), strict=True):
        assert quick == plain


def test_on_tick_sees_every_slot_as_it_is():
    sim, times_us = do(Simulator(), "CURR 1;:INP ON"), []
    sim.on_tick = lambda row: times_us.append(sim.instrument.loop.state[tick.LAST_US])
    sim.run(0.01)
    assert len(set(times_us)) == 100
