"""The emulated Pico, as tests and benchmarks drive it. Every time here is emulated time."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from math import ceil
from pathlib import Path
from typing import Self

from eloadctl.sim import chips
from tools.emulator.process import Process
from tools.emulator.watch import Watch

FAN_PIN = 21
TRIGGER_PIN = 22
_RAW_PROMPT = b"raw REPL; CTRL-B to exit\r\n>"
_CHUNK_BYTES = 32768
_ADC_PAD_STEPS = 1000
_ALLOCATED_AT = 0x2000234C  # in the stock image: blocks of 16 bytes since the last collection


class GuestError(Exception):
    """Code raised on the board; the message is its traceback."""


@dataclass(frozen=True)
class Status:
    time_s: float
    true_a: float
    peak_a: float  # the highest true current so far
    true_v: float
    enabled: bool  # GP20
    dac_code: int
    dac_errors: list[str]  # frames that an MCP4921 would misread
    resets: list[tuple[float, str]]  # when, and "watchdog" or "software"
    clock_hz: float
    watchdog_running: bool
    usb_connected: bool


class Pico:
    """Time passes only inside its methods, so the same calls and seed give the same run.

    It starts at the instant of power-up, with the folder `files` in its file system.
    `bursts=False` leaves every instruction to rp2040js, which is several times slower.
    `adc` is the chip's transfer curve; without one it is the simulator's default.
    """

    def __init__(
        self, files: Path | None = None, *, seed: int = 0, bursts: bool = True, adc: chips.Curve | None = None
    ) -> None:
        self._process = Process(seed, bursts)
        self._call = self._process.call
        self._raw_after: int | None = None  # how many resets there had been when the raw REPL was entered
        self.round_trip_s = 0.0  # of the last query
        self.set_adc(adc or chips.drawn("RP2040") or chips.flawless())
        if files:
            try:
                self._preload(files)
            except BaseException:
                self.close()
                raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        self._process.close()

    def _preload(self, folder: Path) -> None:
        """MicroPython writes the files itself, from a buffer that is filled behind its back."""
        self._call("set_flash_takes_time", value=False)
        address = int(
            self.exec(f"import os, uctypes\nb = bytearray({_CHUNK_BYTES})\nprint(uctypes.addressof(b))")
        )
        for path in sorted(folder.rglob("*")):
            name = path.relative_to(folder).as_posix()
            if path.is_dir():
                self.exec(f"os.mkdir({name!r})")
                continue
            data = path.read_bytes()
            for at in range(0, max(1, len(data)), _CHUNK_BYTES):
                chunk = data[at : at + _CHUNK_BYTES]
                self.write_memory(address, chunk)
                self.exec(f"with open({name!r}, 'ab') as f: f.write(memoryview(b)[:{len(chunk)}])")
        self._call("set_flash_takes_time", value=True)
        self.power_cycle()

    # Time

    def run(self, seconds: float) -> None:
        self._call("run", seconds=seconds)

    def power_cycle(self) -> None:
        """Keeps the flash, and the DAC's code. The clock of `status` runs on."""
        self._call("power_cycle")
        self._raw_after = None
        self.read()

    def terminal(self) -> AbstractContextManager[str]:
        """Runs freely, at most in real time, behind the pseudo-terminal whose path this yields."""
        from tools.emulator.terminal import serve  # not on Windows

        self._raw_after = None
        return serve(self._process)

    # USB serial

    def write(self, data: bytes | str) -> None:
        """Queues bytes as they are. They go as the board takes them, once it has enumerated."""
        self._call("write", data=(data.encode() if isinstance(data, str) else data).decode("latin-1"))

    def read(self) -> bytes:
        """What has arrived so far."""
        return self._call("read").encode("latin-1")

    def read_until(self, ending: bytes, timeout_s: float = 5.0) -> bytes:
        text = self._call("read_until", ending=ending.decode("latin-1"), seconds=timeout_s)
        if text is None:
            raise TimeoutError(f"No {ending!r} within {timeout_s} s; the board sent {self.read()!r}.")
        return text.encode("latin-1")

    def query(self, line: str, timeout_s: float = 5.0) -> str:
        """Sends a line and returns the next, without its LF. Sets `round_trip_s`."""
        sent_s = self.status.time_s
        self.write(line + "\n")
        reply = self.read_until(b"\n", timeout_s)
        self.round_trip_s = self.status.time_s - sent_s
        return reply[:-1].decode()

    def set_reading(self, reading: bool) -> None:
        """False is a host that keeps the port open and takes nothing from it."""
        self._call("set_reading", reading=reading)

    # The REPL

    @property
    def _raw(self) -> bool:
        return self._raw_after == len(self.status.resets)

    def interrupt(self) -> str:
        """Ctrl-C. Returns what was printed up to the prompt."""
        self.write(b"\x02" if self._raw else b"\x03")
        self._raw_after = None
        return self.read_until(b">>> ").decode()

    def type(self, line: str, timeout_s: float = 5.0) -> str:
        """Types a line at the `>>>` prompt and returns what it printed."""
        self.write(line + "\r")
        self.read_until(b"\r\n", timeout_s)
        return self.read_until(b">>> ", timeout_s)[:-4].decode().replace("\r\n", "\n")

    def exec(self, code: str, timeout_s: float = 10.0) -> str:
        """Runs code in the raw REPL and returns what it printed. `interrupt` leaves the raw REPL.

        The first call interrupts what is running, as mpremote does, but makes no soft reset.
        """
        if not self._raw:
            self.write(b"\r\x03")
            self.run(0.05)
            self.write(b"\x03\r\x01")
            self.read_until(_RAW_PROMPT)
            self._raw_after = len(self.status.resets)
        self.write(code + "\x04")
        self.read_until(b"OK", timeout_s)
        printed = self.read_until(b"\x04", timeout_s)[:-1]
        if error := self.read_until(b"\x04>", timeout_s)[:-2]:
            raise GuestError(error.decode())
        return printed.decode().replace("\r\n", "\n")

    # The board around the chip

    @property
    def status(self) -> Status:
        fields = self._call("status")
        return Status(**fields | {"resets": [tuple(reset) for reset in fields["resets"]]})

    @property
    def fan_duty(self) -> float:
        return self._call("duty", pin=FAN_PIN)

    def set_trigger(self, level: bool) -> None:
        self._call("set_input", pin=TRIGGER_PIN, level=level)

    def set_plant(self, **settings: float) -> None:
        """Any of the `settings` in plant.js, such as supply_v, connected, stage_gain or sense_open."""
        self._call("set_plant", **settings)

    def set_adc(self, curve: chips.Curve) -> None:
        codes, drop_v = curve.padded(_ADC_PAD_STEPS), curve.reference_drop_v
        self._call("set_adc", codes=codes, pad=_ADC_PAD_STEPS, steps=chips.STEPS, reference_drop_v=drop_v)

    def set_i2c(self, **changes: object) -> None:
        """`parts` to add to I2C0, by name; the addresses that are `absent`; and whether the bus is `hung`."""
        self._call("set_i2c", **changes)

    @property
    def eeprom(self) -> list[int]:
        """The MCP4725's power-up code, and how often it has been written."""
        return self._call("eeprom")

    def slip_adc(self, count: int = 1) -> None:
        """The running round-robin loses this many conversions, or gains them if it is negative."""
        self._call("slip_adc", count=count)

    def add_cache(self) -> None:
        """Until the next reset, core 0 waits for what is not in the flash cache. That runs far slower."""
        self._call("add_cache")

    def halt_core1(self, seconds: float, broken: bool = False) -> None:
        """Core 1 stands still for this long or until it is reset. If `broken`, no reset starts it."""
        self._call("halt_core1", seconds=seconds, broken=broken)

    def read_memory(self, address: int, size: int) -> bytes:
        """RAM, flash, ROM or registers."""
        return self._call("read_memory", address=address, size=size).encode("latin-1")

    def allocated_bytes(self, seconds: float) -> int:
        """Runs this long, and counts what brings the next collection nearer.

        Unlike `gc.mem_alloc`, that includes what is freed at once, such as a large function's frame.
        """

        def count() -> int:
            return 16 * int.from_bytes(self.read_memory(_ALLOCATED_AT, 4), "little")

        total, steps = 0, ceil(seconds / 0.05)
        for _ in range(steps):
            before = count()
            self.run(seconds / steps)
            total += count() - before if count() >= before else count()
        return total

    def write_memory(self, address: int, data: bytes) -> None:
        """RAM only."""
        self._call("write_memory", address=address, data=data.decode("latin-1"))

    @contextmanager
    def watch(
        self, *, period_s: float = 20e-6, profile: bool = False, state_words: int = 0
    ) -> Iterator[Watch]:
        """Logs the true current, the DAC and the timer's interrupts; the Watch is filled at the block's end.

        `profile` adds cycles by PC. `state_words` adds that much of the state array around each tick.
        """
        watch = Watch(self.status.time_s, period_s)
        self._call("start_watch", period_s=period_s, profile=profile, state_words=state_words)
        try:
            yield watch
        finally:
            watch.fill(self._call("end_watch"))
