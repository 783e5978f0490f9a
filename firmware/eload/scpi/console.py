"""SCPI on the board's serial port. It never waits on the host for long, so the slow checks keep running."""

import select
import sys
from collections.abc import Callable
from typing import Any, cast

from micropython import const

from eload.errors import DEADLOCK, LoadError
from eload.instrument import Instrument
from eload.scpi.interpreter import Interpreter

_PATIENCE_MS = 500
_LONGEST_WAIT_MS = 10  # a panel's button must be looked at this often, however long a block is
# Work waits this long for a line to end, so that its readings are of one block: longer than a collection.
_LINE_SLACK_US = 50_000
_BATCH_BYTES = const(64)
_LF = const(10)
_CR = const(13)


class Console:
    def __init__(
        self, instrument: Instrument, work: Callable[[], None], panel: Callable[[], None] | None = None
    ) -> None:
        self._inst = instrument
        self._work = work
        self._panel = panel
        self._interpreter = Interpreter(instrument)
        readable: Any = select.poll()  # CPython's has no `ipoll`
        readable.register(sys.stdin, select.POLLIN)
        self._ready = readable.ipoll  # binding a method allocates, so it is done once
        self._writable = select.poll()
        self._writable.register(sys.stdout, select.POLLOUT)
        self._unread = False  # the host has stopped reading
        self._read_into = cast(Any, sys.stdin.buffer).readinto
        self._byte = bytearray(1)
        self._batch = memoryview(bytearray(_BATCH_BYTES))

    def serve(self) -> None:
        """Ends only by an exception; Ctrl-C raises one."""
        port, interpreter = self._inst.loop.port, self._interpreter
        port.background(None)
        port.interrupted = False
        interpreter.drop_line()
        while True:
            for _ in self._ready(self._keep_up()):
                break
            else:
                continue
            for reply in interpreter.feed(bytes(self._batch[: self._receive()])):
                if not reply:
                    self._keep_up(_LINE_SLACK_US)
                    continue
                self._send(reply)
                if reply[-1] != _LF:  # more is to come
                    self._keep_up()

    def _receive(self) -> int:
        """Fills the batch with what has arrived, up to a line's end, and returns how many bytes that is.

        A read blocks until it has all that it asked for, so it asks for one byte. One must be waiting.
        """
        ready, read_into = self._ready, self._read_into
        byte, batch = self._byte, self._batch
        for count in range(_BATCH_BYTES):
            read_into(byte)
            batch[count] = byte[0]
            if byte[0] <= _CR:  # LF too; ending early at other control bytes does no harm
                break
            for _ in ready(0):
                break
            else:
                break
        return count + 1

    def _keep_up(self, slack_us: int = 0) -> int:
        """Does the instrument's work if it is due. Returns the milliseconds that may be spent waiting."""
        inst = self._inst
        if inst.loop.port.interrupted:
            raise KeyboardInterrupt
        if self._panel and not slack_us:
            self._panel()
        wait_us = inst.wait_us() + slack_us
        if wait_us > 0:
            return min(wait_us // 1000 + 1, _LONGEST_WAIT_MS)
        inst.poll()
        return 0

    def _send(self, reply: bytes) -> None:
        """Drops replies that nobody reads, so that commands such as INP OFF still get through."""
        waited_ms = _PATIENCE_MS if self._unread else 0
        while not self._writable.poll(0 if self._unread else 5):
            self._keep_up()
            waited_ms += 5
            if waited_ms >= _PATIENCE_MS:
                self._note_unread()
                return
        self._unread = False
        # The write blocks if it fills the buffer; meanwhile a timer does the instrument's work.
        port = self._inst.loop.port
        port.background(self._work, 10)
        written, size = 0, port.write_bytes
        for at in range(0, len(reply), size):
            if written == at:
                written += sys.stdout.buffer.write(reply[at : at + size]) or 0
        port.background(None)
        if written != len(reply):
            self._note_unread()
        else:
            self._inst.guard.hear_host()  # one that is reading a long reply is not silent

    def _note_unread(self) -> None:
        if not self._unread:
            self._unread = True
            self._interpreter.status.report(LoadError(DEADLOCK, "replies were not read, and were dropped"))
