"""The block's steps as the build flattens them: the same results, within 32 bits."""

import linecache
import sys
from copy import copy
from types import FunctionType

from eloadctl.build.inline import flatten
from tests.support import blocks
from tests.support.checked_tick import checked


def test_no_step_leaves_32_bits_and_flattening_changes_none():
    flat = {step: checked(flatten(step), signed=True) for step in blocks.STEPS}
    for call in blocks.tour().calls:
        arguments = list(map(copy, call.before))
        assert (flat[call.step](*arguments), arguments) == (call.result, call.after)


def test_the_tour_runs_every_line():
    lines = {
        (function.__code__, line)
        for name, module in sys.modules.items()
        if name.startswith("eload.block.") and name != "eload.block.words"
        for function in vars(module).values()
        if isinstance(function, FunctionType) and function.__module__ == name
        for _, _, line in function.__code__.co_lines()
        if line and line > function.__code__.co_firstlineno
    }
    unrun = {linecache.getline(code.co_filename, line).strip() for code, line in lines - blocks.tour().lines}
    assert len(lines) > 200 and {text for text in unrun if not text.startswith("def ")} == set()
