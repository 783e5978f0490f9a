"""An ESP32 gets the block's steps as viper. The emulated Pico is a 32-bit MicroPython that can run that."""

import json
from array import array

from eloadctl.build.fold import step_source
from eloadctl.build.tree import compile_module
from tests.support import blocks
from tools.emulator import Pico

REPLAY = """
import json, steps
from array import array
wrong = []
for number, line in enumerate(open("calls")):
    name, before, changes, result = json.loads(line)
    arguments = [array("i", a) if type(a) is list else a for a in before]
    for argument, at, word in changes:
        before[argument][at] = word
    returned = getattr(steps, name)(*arguments)
    if returned != result or before != [a if type(a) is int else list(a) for a in arguments]:
        wrong.append((number, name))
print(number + 1, wrong)
"""


def as_line(call):
    changes = [
        (argument, at, word)
        for argument, words in enumerate(call.after)
        if isinstance(words, array)
        for at, word in enumerate(words)
        if word != call.before[argument][at]
    ]
    return json.dumps([call.step.__name__, call.before, changes, call.result], default=list, separators=",:")


def test_the_steps_as_viper_match_cpython_bit_for_bit(tmp_path):
    source = "\n".join(step_source(step.__name__, step, "") for step in blocks.STEPS)
    (tmp_path / "steps.mpy").write_bytes(compile_module(source, "steps.py", "armv6m"))
    calls = blocks.tour().telling
    (tmp_path / "calls").write_text("\n".join(map(as_line, calls)))
    with Pico(tmp_path) as pico:
        assert pico.exec(REPLAY, 120).strip() == f"{len(calls)} []"
