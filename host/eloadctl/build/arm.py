"""Compiles a flat viper function to Thumb code for the Picos, which stock MicroPython loads as assembler.

Viper itself makes each comparison a value before it tests it, works out most slots' addresses, and divides
in flash. This code takes about half the cycles and half the RAM. Every value is a signed 32-bit word.

r0 to r3 hold an expression's parts. r7 holds the pointer that is indexed most, and r6, r5 and r4 the same
plus 32, 64 and 96 words, so that one instruction reaches any of its first 128 slots. Locals are on the stack.
"""

import ast
from collections import Counter
from typing import Any, NoReturn

from eloadctl.build import thumb as t
from eloadctl.build.thumb import Jump, Label
from eloadctl.errors import EloadError

_CONDITIONS = {ast.Eq: t.EQ, ast.NotEq: t.NE, ast.Lt: t.LT, ast.GtE: t.GE, ast.Gt: t.GT, ast.LtE: t.LE}
_TWO_REGISTERS = {ast.BitAnd: t.ANDS, ast.BitOr: t.ORRS, ast.BitXor: t.EORS, ast.Mult: t.MULS}
_TWO_REGISTERS |= {ast.LShift: t.LSLS, ast.RShift: t.ASRS}
_NEAR_SLOTS = 128
DIVISIONS = {"RP2040": t.rp2040_division, "RP2350": t.cortex_m33_division}


class _Simplifier(ast.NodeTransformer):
    """Drops casts, works out constants, and leaves fewer kinds of node."""

    def visit_Call(self, node: ast.Call) -> ast.AST:
        return self.visit(node.args[0]) if ast.unparse(node.func) in ("int", "ptr32") else node

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        return self.visit(ast.Assign([node.target], ast.BinOp(node.target, node.op, node.value)))

    def visit_BinOp(self, node: Any) -> ast.AST:
        self.generic_visit(node)
        operands = [value for value in vars(node).values() if isinstance(value, ast.expr)]
        if all(isinstance(operand, ast.Constant) for operand in operands):
            number = eval(compile(ast.fix_missing_locations(ast.Expression(node)), "", "eval"))
            return ast.Constant((number + 2**31) % 2**32 - 2**31)
        if isinstance(node.op, ast.Mod):
            whole = ast.BinOp(ast.BinOp(node.left, ast.FloorDiv(), node.right), ast.Mult(), node.right)
            return ast.BinOp(node.left, ast.Sub(), whole)
        return node

    visit_UnaryOp = visit_BinOp


class _Compiler:
    def __init__(self, function: ast.FunctionDef) -> None:
        nodes = [node for statement in function.body for node in ast.walk(statement)]
        indexed = Counter(ast.unparse(node.value) for node in nodes if isinstance(node, ast.Subscript))
        self.base = max(indexed, key=indexed.__getitem__, default="")
        self.code: t.Code = []
        self.places: dict[str, int] = {}  # each local's word of the stack
        self.held: dict[int, str] = {}  # the local that a register still holds
        self.flags = -1  # the register whose value the zero flag shows
        self.loops: list[tuple[Label, Label]] = []
        self.end, self.divide = Label(), Label()

    def refuse(self, node: ast.AST) -> NoReturn:
        raise EloadError(
            f"`{ast.unparse(ast.fix_missing_locations(node))}` cannot be compiled to Thumb code."
        )

    def emit(self, *code: int | Jump, into: int = -1, flags: bool = True) -> None:
        self.code += code
        self.held.pop(into, None)
        self.flags = into if flags else -1

    def mark(self, label: Label) -> None:
        self.code.append(label)
        self.held, self.flags = {}, -1

    def place(self, name: str) -> int:
        if self.places.setdefault(name, len(self.places)) > 255:
            raise EloadError("The tick has more than 256 locals.")
        return self.places[name]

    def near(self, node: ast.expr) -> int | None:
        """The fields of a load or a store that reaches this slot at once."""
        match node:
            case ast.Subscript(ast.Name(self.base), ast.Constant(int(slot))) if 0 <= slot < _NEAR_SLOTS:
                return (slot & 31) << 6 | 7 - (slot >> 5) << 3
        return None

    # ---- Expressions: each goes into register r, and may use those above it

    def value(self, node: ast.expr, r: int) -> None:
        match node:
            case ast.Constant(int() | None as number):
                self.emit(*t.constant(r, number or 0), into=r)
            case ast.Name(self.base):
                self.emit(t.MOVS | 7 << 3 | r, into=r)
            case ast.Name(name):
                self.local(name, r)
            case ast.Subscript():
                fields = self.near(node)
                self.emit(
                    self.address(node, r) | t.LDR | r if fields is None else t.LDR_I | fields | r, into=r
                )
                self.flags = -1
            case ast.UnaryOp(ast.USub() | ast.Invert() as op, operand):
                self.value(operand, r)
                self.emit((t.NEGS if isinstance(op, ast.USub) else t.MVNS) | r << 3 | r, into=r)
            case ast.BinOp(left, op, ast.Constant(int(number))) if code := _with_constant(op, number, r):
                self.value(left, r)
                self.emit(*code, into=r)
            case ast.BinOp():
                self.operation(node, r)
            case ast.IfExp(test, body, orelse):
                other, done = Label(), Label()
                self.branch(test, other, False, r)
                self.value(body, r)
                self.emit(Jump(done))
                self.mark(other)
                self.value(orelse, r)
                self.mark(done)
            case ast.BoolOp(op, [first, *rest]):
                after = ast.BoolOp(op, rest) if rest[1:] else rest[0]
                self.value(
                    ast.IfExp(first, *((after, first) if isinstance(op, ast.And) else (first, after))), r
                )
            case ast.Compare() | ast.UnaryOp(ast.Not()):
                self.value(ast.IfExp(node, ast.Constant(1), ast.Constant(0)), r)
            case _:
                self.refuse(node)

    def local(self, name: str, r: int) -> None:
        if self.held.get(r) == name:
            return
        if others := [other for other, held in self.held.items() if held == name]:
            self.emit(t.MOVS | others[0] << 3 | r, into=r)
        else:
            self.emit(t.LDR_SP | r << 8 | self.place(name), into=r, flags=False)
        self.held[r] = name

    def pair(self, left: ast.expr, right: ast.expr, r: int) -> None:
        """Into r and the next one. r3 takes only what needs no further register."""
        if r == 2 and not isinstance(right, ast.Name | ast.Constant) and self.near(right) is None:
            self.value(right, r)
            right = ast.Name(f"spilled {len(self.places)}")
            self.store(right, r)
        self.value(left, r)
        self.value(right, r + 1)

    def address(self, node: ast.Subscript, r: int) -> int:
        """Returns the fields of a load or a store by two registers."""
        index = node.slice
        if isinstance(index, ast.Constant) and isinstance(index.value, int):
            offset: ast.expr = ast.Constant(4 * index.value)
        else:
            offset = ast.BinOp(index, ast.LShift(), ast.Constant(2))
        if isinstance(node.value, ast.Name) and node.value.id == self.base:
            self.value(offset, r)
            return r << 6 | 7 << 3
        self.pair(offset, node.value, r)
        return r << 6 | r + 1 << 3

    def operation(self, node: ast.BinOp, r: int) -> None:
        self.pair(node.left, node.right, r)
        match node.op:
            case ast.Add() | ast.Sub():
                self.emit(
                    (t.ADDS if isinstance(node.op, ast.Add) else t.SUBS) | r + 1 << 6 | r << 3 | r, into=r
                )
            case ast.FloorDiv():
                self.emit(t.PUSH | 3 << r, Jump(self.divide, calls=True), t.POP | 3 << r, into=r, flags=False)
            case op if type(op) in _TWO_REGISTERS:
                self.emit(_TWO_REGISTERS[type(op)] | r + 1 << 3 | r, into=r)
            case _:
                self.refuse(node)

    def branch(self, test: ast.expr, to: Label, when: bool, r: int = 0) -> None:
        """Jumps if the test's truth is `when`."""
        match test:
            case ast.Constant(number):
                self.emit(*[Jump(to)] * (bool(number) == when))
            case ast.UnaryOp(ast.Not(), operand):
                self.branch(operand, to, not when, r)
            case ast.BoolOp(op, [*firsts, last]):
                decides, past = isinstance(op, ast.Or), Label()
                for first in firsts:
                    self.branch(first, to if decides == when else past, decides, r)
                self.branch(last, to, when, r)
                self.mark(past)
            case ast.Compare(left, [op], [right]) if type(op) in _CONDITIONS:
                if (
                    isinstance(right, ast.Constant)
                    and isinstance(right.value, int)
                    and 0 <= right.value < 256
                ):
                    self.value(left, r)
                    self.emit(t.CMP_I | r << 8 | right.value)
                else:
                    self.pair(left, right, r)
                    self.emit(t.CMP | r + 1 << 3 | r)
                self.emit(Jump(to, _CONDITIONS[type(op)] ^ (not when)))
            case ast.Compare():
                self.refuse(test)
            case _:
                self.value(test, r)
                self.emit(*[t.CMP_I | r << 8] * (self.flags != r), Jump(to, t.NE if when else t.EQ))

    # ---- Statements

    def store(self, target: ast.expr, r: int = 0) -> None:
        match target:
            case ast.Name(self.base):
                self.emit(t.MOVS | r << 3 | 7)
                for base in (6, 5, 4):
                    self.emit(t.MOVS | base + 1 << 3 | base, t.ADDS_I | base << 8 | 128)
            case ast.Name(name):
                self.emit(t.STR_SP | r << 8 | self.place(name))
                self.held = {other: held for other, held in self.held.items() if held != name} | {r: name}
            case ast.Subscript():
                fields = self.near(target)
                self.emit(self.address(target, r + 1) | t.STR | r if fields is None else t.STR_I | fields | r)
            case _:
                self.refuse(target)

    def block(self, body: list[ast.stmt]) -> None:
        for node in body:
            self.statement(node)

    def statement(self, node: ast.stmt) -> None:
        first, second = Label(), Label()
        match node:
            case ast.Assign(targets, value):
                self.value(value, 0)
                for target in targets:
                    self.store(target)
            case ast.If(ast.Constant(number), body, orelse):
                self.block(body if number else orelse)
            case ast.If(test, body, orelse):
                self.branch(test, first, False)
                self.block(body)
                self.emit(*[Jump(second)] * bool(orelse))
                self.mark(first)
                self.block(orelse)
                self.mark(second)
            case ast.While(test, body, []):
                self.mark(first)
                self.branch(test, second, False)
                self.loops.append((first, second))
                self.block(body)
                self.emit(Jump(self.loops.pop()[0]))
                self.mark(second)
            case ast.Continue() | ast.Break():
                self.emit(Jump(self.loops[-1][isinstance(node, ast.Break)]))
            case ast.Return(value):
                self.value(value or ast.Constant(0), 0)
                self.emit(Jump(self.end))
            case _ if not isinstance(node, ast.Pass):
                self.refuse(node)


def _with_constant(op: ast.operator, number: int, r: int) -> list[int]:
    """Empty if the constant needs a register."""
    both = r << 3 | r
    match op:
        case ast.Add() | ast.Sub() if abs(number) < 256:
            return [
                (t.ADDS_I if isinstance(op, ast.Add) == (number >= 0) else t.SUBS_I) | r << 8 | abs(number)
            ]
        case ast.LShift() | ast.RShift() if 0 < number < 32:
            return [(t.LSLS_I if isinstance(op, ast.LShift) else t.ASRS_I) | number << 6 | both]
        case ast.BitAnd() if 0 < number < 1 << 31 and not number & number + 1:
            return [shift | 32 - number.bit_length() << 6 | both for shift in (t.LSLS_I, t.LSRS_I)]
    return []


def compiled(source: str, chip: str) -> str:
    """The source of an assembler function that does what this flat one does. None becomes 0."""
    function = _Simplifier().visit(ast.parse(source).body[0])
    compiler = _Compiler(function)
    for r, argument in enumerate(function.args.args):
        compiler.store(ast.Name(argument.arg), r)
    compiler.block(function.body)
    if not isinstance(function.body[-1], ast.Return):
        compiler.statement(ast.Return(None))
    frame = [min(126, len(compiler.places) - at + 1 & ~1) for at in range(0, len(compiler.places), 126)]
    code: t.Code = [*(t.SUB_SP | words for words in frame), *compiler.code]
    if any(isinstance(item, Jump) and item.calls for item in code):
        code += [Jump(compiler.end), compiler.divide, *DIVISIONS[chip]()]
    halfwords = t.assembled([*code, compiler.end, *(t.ADD_SP | words for words in frame)])
    registers = ", ".join(f"r{r}" for r in range(len(function.args.args)))
    rows = (", ".join(map(hex, halfwords[at : at + 16])) for at in range(0, len(halfwords), 16))
    return f"def {function.name}({registers}):\n" + "".join(f"    data(2, {row})\n" for row in rows)


def for_chip(source: str, chip: str) -> str:
    """A flat function with its decorator: as Thumb code on the Picos, and as viper on any other chip."""
    if chip in DIVISIONS:
        return "@micropython.asm_thumb\n" + compiled(source, chip)
    return "@micropython.viper\n" + source
