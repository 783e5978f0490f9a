"""The simulated HAL of a board with converters on the I2C bus. The shipped drivers and relay run on it."""

import importlib
from array import array
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from eload import tick
from eload.drivers import BaseAdc, BaseDac
from eload.drivers.relay import Relay
from eloadctl.errors import EloadError
from eloadctl.sim import i2c
from eloadctl.sim.converters import Converters
from eloadctl.sim.plant import Plant
from eloadctl.sim.port import SimPort


def on_the_bus(board: Any) -> bool:
    return board.ADC != "chip" or board.DAC not in ("mcp4921", "pwm")


class _OwnDac(BaseDac):
    """The chip's SPI or PWM."""

    code = 0

    def write(self, word: int) -> None:
        self.code = word


class _OwnAdc(BaseAdc):
    def __init__(self, convert: Callable[[], None]) -> None:
        self._convert = convert

    def sample(self) -> None:
        self._convert()

    def poll(self) -> bool:
        self._convert()
        return True


class RelayedPort(SimPort):
    _converters: Converters

    def __init__(
        self, board: Any, state: "array[int]", root: str, now_us: int, plant: Plant, converters: Converters
    ) -> None:
        super().__init__(board, state, root, now_us, converters)
        self._plant, self._converters = plant, converters
        self._bus_us = self._step_began_us = 0  # transfers take time on the parts' clock only
        self._wires = wires = i2c.Bus(self._spend)
        self.bus = SimpleNamespace(i2c=wires, restart=lambda: wires.hung)
        i2c.populate(wires, board, self._inputs_v, converters.seed)
        self.dac: BaseDac = (
            _OwnDac() if board.DAC in ("mcp4921", "pwm") else self.driver(board.DAC).Dac(board, self.bus)
        )
        self.adc: BaseAdc = (
            _OwnAdc(lambda: converters.convert(state, plant.sampled_a, plant.voltage_v))
            if board.ADC == "chip"
            else self.driver(board.ADC).Adc(self)
        )
        for name, part in ((board.ADC, self.adc), (board.DAC, self.dac)):
            if part.address and part.address not in wires.parts:
                raise EloadError(f"The simulator has no model of the {name}.")
        self._output: Any = wires.parts.get(self.dac.address, self.dac)
        state[tick.DAC_ZERO] = state[tick.DAC_WORD] = state[tick.PLAIN_DAC] = self.dac.zero_word
        self.relay = Relay(self, self.adc, self.dac)

    def _spend(self, us: int) -> int:
        self._bus_us += us
        return self._bus_us

    def _inputs_v(self) -> tuple[float, float, float]:
        return self._converters.inputs_v(self._plant.current_a, self._plant.voltage_v)

    def driver(self, name: str) -> Any:
        if name == "pin":
            return SimpleNamespace(
                reader=lambda board, pin: (
                    lambda: min(4095, int(self._inputs_v()[2] / board.REFERENCE_V * 4096))
                )
            )
        return importlib.import_module("eload.drivers." + name)

    def set_enable_pin(self, level: int) -> None:
        self.enabled = bool(level)

    def enable(self, on: bool) -> None:
        self.set_enable_pin(on)
        if not on:
            self.relay.zero()

    def resample(self) -> None:
        self.relay.sample()

    def arrange(self, run_tick: Callable[[Any], object]) -> None:
        """Call before `run_period` whenever the period or a fault may have changed."""
        plant, wires = self._plant, self._wires
        self.relay.tick = run_tick
        plant.prepare(self.period_us / self.relay.steps / 1e6, 0)
        wires.hung = plant.fault == "I2C"
        for fault, converter in (("ADC", self.adc), ("DAC", self.dac)):
            if converter.address:
                wires.parts[converter.address].present = plant.fault != fault

    def run_period(self, ticking: bool) -> None:
        board, steps, end_us = self.board, self.relay.steps, self.now_us + self.period_us
        for left in reversed(range(steps)):
            asked_a = self._output.code * board.REFERENCE_V / 4096 / board.DAC_V_PER_A
            self._plant.step(asked_a if self.enabled or board.ENABLE_PIN is None else None)
            self.now_us = end_us - left * self.period_us // steps
            self._bus_us = self._step_began_us = max(
                self._bus_us, self._step_began_us + self.period_us // steps
            )
            if ticking:
                self.relay.step(0)
