"""The tick or a step of the block, recompiled so that CPython fails where 32 bits would go wrong."""

import ast
from array import array

from eload import tick
from eload.base.viper import ptr32
from eloadctl.build.inline import flatten


def _word(value):
    assert isinstance(value, int) and -(2**31) <= value < 2**31, f"{value} does not fit 32 bits"
    return value


def _shift(count):
    assert 0 <= count < 32, f"shift by {count}"
    return count


def _not_negative(value):
    assert value >= 0, f"{value} is negative"
    return value


def _call(function, node):
    return ast.copy_location(ast.Call(ast.Name(function.__name__, ast.Load()), [node], []), node)


class _Checks(ast.NodeTransformer):
    def __init__(self, signed):
        self.signed = signed

    def visit_BinOp(self, node):
        self.generic_visit(node)
        if isinstance(node.op, ast.LShift | ast.RShift):
            node.right = _call(_shift, node.right)
        return _call(_word, node)

    def visit_AugAssign(self, node):
        value = ast.copy_location(ast.BinOp(ast.Name(node.target.id, ast.Load()), node.op, node.value), node)
        return ast.copy_location(ast.Assign([node.target], self.visit(value)), node)

    def visit_Subscript(self, node):
        self.generic_visit(node)
        node.slice = _call(_not_negative, node.slice)
        return _call(_not_negative, node) if isinstance(node.ctx, ast.Load) and not self.signed else node


def checked(source=None, signed=False):
    """Returns the flat function, which raises AssertionError on a fault. `signed` words may be negative."""
    tree = ast.parse(source or flatten(tick.tick))
    tree.body = [_Checks(signed).visit(tree.body[0])]
    names = {function.__name__: function for function in (ptr32, _word, _shift, _not_negative)}
    exec(compile(ast.fix_missing_locations(tree), "<flat tick>", "exec"), names)
    return names[tree.body[0].name]


def fill_ring(state: array, current_code, voltage_code):
    for frame in range(4):
        state[tick.RING + 2 * frame] = current_code | voltage_code << 16
    state[tick.RING + 1] = 2000
