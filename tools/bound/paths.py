"""The longest path through a Thumb function on a Cortex-M0+, in cycles.

It runs the code on values that are either known numbers or unknowns, and takes both ways at a branch
that it cannot decide. A path that turns in loops more often than the stated limit is dropped. Where too many
paths meet, the shorter ones are joined into one that knows only what they all knew and is as long as the
longest of them, so the result may be too high but is never too low.

It assumes that a store to a computed address changes neither the stack nor a slot that is used by name.
"""

import functools
import operator
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import capstone
from capstone.arm import ARM_OP_IMM, ARM_OP_MEM

_MASK = 0xFFFFFFFF
_STATE, _STACK, _RETURN = (0x20000000 + 0x100000 * n for n in range(3))
_MOST_PATHS = 40  # that are kept apart at one instruction
_PERIPHERAL_WAIT = 4  # cycles more for an address that may be a register's


class UnboundedError(Exception):
    """The code does something whose time has no known limit."""


class _Unknown:
    """A value that is only known to equal itself."""


_Value = int | _Unknown


def _signed(value: int) -> int:
    return (value ^ 1 << 31) - (1 << 31)


_ARITHMETIC: dict[str, Callable[[int, int], int]] = {
    "add": operator.add,
    "adds": operator.add,
    "sub": operator.sub,
    "subs": operator.sub,
    "rsbs": lambda a, b: b - a,
    "muls": operator.mul,
    "ands": operator.and_,
    "orrs": operator.or_,
    "eors": operator.xor,
    "lsls": lambda a, b: a << (b & 255),
    "lsrs": lambda a, b: a >> (b & 255),
    "asrs": lambda a, b: _signed(a) >> (b & 255),
}
# Each branch as a test, and the result of that test on which it is taken.
_BRANCHES = {
    "beq": ("==", True),
    "bne": ("==", False),
    "blt": ("<", True),
    "bge": ("<", False),
    "bgt": (">", True),
    "ble": (">", False),
    "bpl": ("<", False),
}
_TESTS: dict[str, Callable[[int, int], bool]] = {
    "==": operator.eq,
    "<": lambda a, b: _signed(a) < _signed(b),
    ">": lambda a, b: _signed(a) > _signed(b),
}


class _Instruction(NamedTuple):
    """What Capstone says of one, asked once: each of its answers is a slow call."""

    name: str
    text: str
    address: int
    size: int
    places: list[Any]  # registers by name, and numbers. An address is two: its base and its offset


def _decoded(found: Any) -> _Instruction:
    places = []
    for operand in found.operands:
        if operand.type == ARM_OP_MEM:
            at = operand.mem
            places += [found.reg_name(at.base), found.reg_name(at.index) if at.index else at.disp]
        else:
            places.append(operand.imm if operand.type == ARM_OP_IMM else found.reg_name(operand.reg))
    text = f"{found.mnemonic} {found.op_str}"
    return _Instruction(found.mnemonic.removesuffix(".w"), text, found.address, found.size, places)


@dataclass
class _Path:
    cycles: int = 0
    turns: int = 0  # backward branches taken
    # By register name, by address, "compared" for the flags, and (test, a, b) for a branch already taken.
    known: dict[Any, Any] = field(default_factory=dict)

    def get(self, place: int | str) -> _Value:
        if place not in self.known:
            self.known[place] = _Unknown()
        return self.known[place]


def _thinned(paths: list[_Path]) -> list[_Path]:
    if len(paths) <= _MOST_PATHS:
        return paths
    paths = sorted(paths, key=lambda path: -path.cycles)
    joined = paths[_MOST_PATHS - 1]
    for path in paths[_MOST_PATHS:]:
        joined.known = dict(joined.known.items() & path.known.items())
        joined.turns = min(joined.turns, path.turns)
    return paths[:_MOST_PATHS]


@dataclass
class Function:
    code: bytes
    mailbox: int  # the register that holds the state's address
    volatile_slots: Collection[int]  # those that may change while it runs
    most_turns: int  # of all its loops together

    def __post_init__(self) -> None:
        self._thumb = capstone.Cs(capstone.CS_ARCH_ARM, capstone.CS_MODE_THUMB)
        self._thumb.detail = True
        self._instructions: dict[int, _Instruction] = {}
        self._call_cycles = functools.cache(lambda address: self._longest_from(address, {}))

    def longest(self, slots: Mapping[int, int]) -> int:
        """From the first instruction to the return, given these slots' values at the start."""
        return self._longest_from(0, {self.mailbox: _STATE} | {_STATE + 4 * n: v for n, v in slots.items()})

    def _at(self, address: int) -> _Instruction:
        if address not in self._instructions:
            found = next(self._thumb.disasm(self.code[address : address + 4], address, 1))
            self._instructions[address] = _decoded(found)
        return self._instructions[address]

    def _longest_from(self, start: int, known: dict[Any, Any]) -> int:
        waiting = {start: [_Path(known=known | {"sp": _STACK + 0x1000, "lr": _RETURN})]}
        while (at := min(waiting)) != _RETURN:  # lowest first, so that paths meet before they go on
            instruction = self._at(at)
            for path in _thinned(waiting.pop(at)):
                for to, went in self._step(instruction, path):
                    went.turns += to <= at
                    if went.turns <= self.most_turns:
                        waiting.setdefault(to, []).append(went)
        return max(path.cycles for path in waiting[_RETURN])

    def _step(self, instruction: _Instruction, path: _Path) -> list[tuple[int, _Path]]:
        """Where the instruction may lead. Times are those of Arm's manual, with a one-cycle multiplier."""
        name, places, known = instruction.name, instruction.places, path.known
        onward = instruction.address + instruction.size
        if name in ("ldr", "str"):
            self._transfer(instruction, path)
            return [(onward, path)]
        values = [place & _MASK if isinstance(place, int) else path.get(place) for place in places]
        path.cycles += 1
        if name in _BRANCHES:
            return _branch(name, places[0], onward, path)
        if name == "bl" and self._at(places[0]).name == "push":  # the division, on the top of the stack
            path.cycles += 2 + self._call_cycles(places[0])
            for lost in (known["sp"], "compared"):
                known.pop(lost, None)
        elif name in ("b", "bl", "bx"):  # any other BL is a long jump
            path.cycles += instruction.size // 2
            onward = known["lr"] if name == "bx" else places[0]
        elif name == "push":
            path.cycles += len(places)
            known["sp"] -= 4 * len(places)
            known |= {known["sp"] + 4 * n: value for n, value in enumerate(values)}
        elif name == "pop":
            path.cycles += len(places) + ("pc" in places)
            known |= {place: path.get(known["sp"] + 4 * n) for n, place in enumerate(places)}
            known["sp"] += 4 * len(places)
            onward = known.pop("pc") if "pc" in places else onward
        elif name == "cmp":
            known["compared"] = tuple(values)
        elif name != "nop":
            known[places[0]] = _result(instruction, values)
            if name.endswith("s"):  # only the zero flag and the sign are tested after these
                known["compared"] = (known[places[0]], 0)
        return [(onward, path)]

    def _transfer(self, instruction: _Instruction, path: _Path) -> None:
        register, base, offset = instruction.places
        path.cycles += 2
        base, offset = path.get(base), offset if isinstance(offset, int) else path.get(offset)
        address = base + offset & _MASK if isinstance(base, int) and isinstance(offset, int) else None
        if address is None or address >> 28 == 4:
            path.cycles += _PERIPHERAL_WAIT
        if address is None or address >> 28 == 0xD or (address - _STATE) // 4 in self.volatile_slots:
            if instruction.name == "ldr":
                path.known[register] = _Unknown()
        elif instruction.name == "ldr":
            path.known[register] = path.get(address)
        else:
            path.known[address] = path.get(register)


def _result(instruction: _Instruction, values: list[_Value]) -> _Value:
    name = instruction.name
    if name in ("mov", "movs"):
        return values[1]
    if name == "mvns":
        return ~values[1] & _MASK if isinstance(values[1], int) else _Unknown()
    if name not in _ARITHMETIC:
        raise UnboundedError(f"`{instruction.text}` at byte {instruction.address} has no known time.")
    a, b = values[-2:]
    return _ARITHMETIC[name](a, b) & _MASK if isinstance(a, int) and isinstance(b, int) else _Unknown()


def _branch(name: str, target: int, onward: int, path: _Path) -> list[tuple[int, _Path]]:
    test, taken_on = _BRANCHES[name]
    a, b = path.known.get("compared") or (_Unknown(), _Unknown())
    outcome = (
        _TESTS[test](a, b) if isinstance(a, int) and isinstance(b, int) else path.known.get((test, a, b))
    )
    ways = [(outcome, path)]
    if outcome is None:
        ways = [
            (way, _Path(path.cycles, path.turns, path.known | {(test, a, b): way})) for way in (True, False)
        ]
    for way, went in ways:
        went.cycles += way == taken_on
    return [(target if way == taken_on else onward, went) for way, went in ways]
