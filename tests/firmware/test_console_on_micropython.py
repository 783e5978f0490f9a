"""The console, the grammar and the saved files on real MicroPython (the unix port)."""

import dataclasses
import platform
import random
import shutil
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from eloadctl.build import compile_tree, target
from eloadctl.build.fold import fold
from tests.firmware.scpi_cases import check_grammar

HERE = Path(__file__).parent
MICROPYTHON = shutil.which("micropython", path=Path(sys.executable).parent)
pytestmark = pytest.mark.skipif(
    not MICROPYTHON or platform.machine() != "x86_64",
    reason="NOT RUN: MicroPython's unix port, with viper, is packaged for x86-64 Linux only",
)


class Board:
    def __init__(self, tree, folder):
        arguments = [tree / "unix_console.py", folder]
        self.process = subprocess.Popen(
            [MICROPYTHON, "-X", "heapsize=1M", *arguments], stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )

    def query(self, line):
        self.process.stdin.write(line + b"\n")
        self.process.stdin.flush()
        return self.process.stdout.readline().removesuffix(b"\n")


@pytest.fixture(scope="module")
def tree(tmp_path_factory):
    """The Pico's build, compiled for this machine."""
    out = tmp_path_factory.mktemp("unix")
    for name, content in compile_tree(dataclasses.replace(target("pico"), arch="x64", mailbox=0)).items():
        (out / name).parent.mkdir(parents=True, exist_ok=True)
        (out / name).write_bytes(content)
    (out / "unix_console.py").write_text(fold((HERE / "unix_console.py").read_text(), "unix_console.py"))
    return out


@pytest.fixture
def board(tree, tmp_path):
    shutil.copytree(HERE / "saved" / "version1", tmp_path, dirs_exist_ok=True)
    board = Board(tree, tmp_path)
    deadline = threading.Timer(60, board.process.kill)  # a wedged console fails the test
    deadline.start()
    with board.process:
        yield board
        deadline.cancel()
        board.process.kill()


def test_grammar(board):
    check_grammar(board.query)


def test_files_of_version_1_open(board):
    assert board.query(b"*RCL 1;RES?;:CAL:DATA?;:SYST:ERR?") == (
        b'4.7;1.03,0.03,0.99,-0.02,0.97,0.01;0,"No error"'
    )


def test_random_bytes_leave_it_answering(board):
    noise = random.Random(1)
    words = [b"CURR", b"SOUR", b"MAX", b"1e", b"%s", b"{", *(bytes([c]) for c in b" :;,.*-+\"'#09\t\r\n")]
    junk = (
        noise.randbytes(5000) + b"x" * 5000 + b"".join(noise.choices(words, k=8000)) + b"\n" + b"A:B;" * 128
    )
    assert board.query(junk + b"\n*CLS;INP:PROT:TRIP?") == b"NONE"


def test_ctrl_c_turns_the_input_off_and_keeps_the_settings(board):
    assert board.query(b"FUNC CC;CURR 1.5;INP ON;INP?") == b"1"
    board.process.send_signal(signal.SIGINT)
    assert board.process.stdout.read().endswith(b"input False current 1.5\n")


def test_a_program_with_viper_code_is_loaded_only_once(tree):
    script = """
from eload.base.ondemand import load
names = ["eload.parts.programs." + name for name in ("battery", "overload", "steps")]
print([load(name) is load(name) for name in names + names])
"""
    run = subprocess.run([MICROPYTHON, "-X", "heapsize=1M", "-c", script], cwd=tree, capture_output=True)
    assert (run.stdout.decode().strip(), run.stderr) == (str([True, True, False] * 2), b"")
