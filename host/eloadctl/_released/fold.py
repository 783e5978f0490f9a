"""`eloadctl.fold`, which takes its constants from the caller. The build uses `build.fold` instead."""

import ast
from typing import Any


def _constant_name(node: ast.AST) -> str | None:
    """The name that a statement of the form `NAME = const(...)` defines."""
    match node:
        case ast.Assign([ast.Name(name)], ast.Call(ast.Name("const"))):
            return name
    return None


def tick_constants(tick_source: str) -> dict[str, int]:
    definitions = [node for node in ast.parse(tick_source).body if _constant_name(node)]
    constants: dict[str, Any] = {}
    exec(compile(ast.Module(definitions, []), "tick.py", "exec"), {"const": int}, constants)
    return constants


class _Folder(ast.NodeTransformer):
    def __init__(self, constants: dict[str, int], is_tick: bool) -> None:
        self._constants = constants
        self._own = constants if is_tick else {}

    def visit_Module(self, node: ast.Module) -> ast.AST:
        node.body = [statement for statement in node.body if self._keeps(statement)]
        return self.generic_visit(node)

    def _keeps(self, statement: ast.stmt) -> bool:
        match statement:
            case ast.Assign([ast.Name("TYPE_CHECKING")]) | ast.If(ast.Name("TYPE_CHECKING"), orelse=[]):
                return False
        return _constant_name(statement) not in self._own

    def visit_Name(self, node: ast.Name) -> ast.AST:
        return ast.Constant(self._own[node.id]) if node.id in self._own else node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        match node:
            case ast.Attribute(ast.Name("tick"), name) if name in self._constants:
                return ast.Constant(self._constants[name])
        return self.generic_visit(node)


def fold(source: str, constants: dict[str, int], is_tick: bool = False) -> str:
    return ast.unparse(_Folder(constants, is_tick).visit(ast.parse(source)))
