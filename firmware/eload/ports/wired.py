"""What the shipped ports share: the board's pins, its I2C bus and its two converters."""

from __future__ import annotations

from array import array
from typing import Any

import machine
from machine import Pin

from eload import tick
from eload.base.board import Board
from eload.drivers import BaseAdc, BaseDac
from eload.ports import BasePort

FAN_HZ = 25_000


def driver(board: Board, name: str) -> Any:
    """A part's module: the version for this chip, such as rp2_pwm, or else the one for any."""
    try:
        return __import__("eload.drivers.%s_%s" % (board.PORT, name), None, None, ["_"])
    except ImportError:
        return __import__("eload.drivers." + name, None, None, ["_"])


def stop_stage(board: Board) -> tuple[Any, BaseDac]:
    """Enable low and the DAC at zero. Returns the bus, if there is one, and the DAC."""
    if board.ENABLE_PIN is not None:
        Pin(board.ENABLE_PIN, Pin.OUT, value=0)
    bus = None if board.SDA_PIN is None else driver(board, "i2c").Bus(board)
    dac = driver(board, board.DAC).Dac(board, bus)
    try:
        dac.write(dac.zero_word)
    except OSError:
        pass  # the firmware must start all the same, to say so
    return bus, dac


class WiredPort(BasePort):
    def __init__(self, board: Board, state: array[int], stores: bool) -> None:
        """`stores`: the tick can be this chip's timer callback, and store to its registers."""
        super().__init__(board, state)
        self.bus, self.dac = stop_stage(board)
        self.serial_number = machine.unique_id().hex().upper()
        self.set_enable_pin: Any = bool if board.ENABLE_PIN is None else Pin(board.ENABLE_PIN).value
        self._fan = None
        if board.FAN_PIN is not None:
            self._fan = machine.PWM(Pin(board.FAN_PIN), freq=FAN_HZ, duty_u16=0)
        self._trigger = None if board.TRIGGER_PIN is None else Pin(board.TRIGGER_PIN, Pin.IN, Pin.PULL_DOWN)
        state[tick.DAC_ZERO] = state[tick.DAC_WORD] = self.dac.zero_word
        state[tick.OFF_AT] = tick.PLAIN_OFF
        self.adc: BaseAdc = self.driver(board.ADC).Adc(self)
        if stores and self.dac.register and not self.adc.steps:
            self.relay = None  # quicker to find here than in the class
            self.adc.start()
        else:
            self.relay = self.driver("relay").Relay(self, self.adc, self.dac)

    def driver(self, name: str) -> Any:
        return driver(self.board, name)

    def enable(self, on: bool) -> None:
        self.set_enable_pin(on)
        if on:
            return
        if self.relay:
            self.relay.alone(self.relay.zero)
        else:
            self.dac.write(self.dac.zero_word)

    def resample(self) -> None:
        if self.relay:
            self.relay.alone(self.relay.sample)
        else:
            self.adc.sample()

    def realign(self) -> None:
        self.adc.realign()

    def fan(self, duty: float) -> None:
        if self._fan:
            self._fan.duty_u16(int(duty * 65535))
