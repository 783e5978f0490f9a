"""Renames variables, and shortens the names that nothing outside their function or class can see.

MicroPython keeps every name that it has loaded, at about 18 bytes each, but keeps each only once. So all
functions get the same few parameters, and all classes the same few private attributes. Functions and
classes keep their own names, for tracebacks.
"""

import ast
import builtins
import itertools
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

_FUNCTIONS = (ast.FunctionDef, ast.Lambda)
_SCOPES = (*_FUNCTIONS, ast.ClassDef, ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)
_Family = set[ast.ClassDef]


def short_names() -> Iterator[str]:
    return (f"_{number}" for number in itertools.count())


def imported_as(alias: ast.alias) -> str:
    return alias.asname or alias.name.partition(".")[0]


def walk(root: ast.AST, closed: Any = ()) -> list[ast.AST]:
    """All that is inside the root, but not inside a node of a `closed` kind. Far quicker than `ast.walk`."""
    found: list[ast.AST] = []
    closed = (ast.Name, ast.Constant, closed)  # half of all nodes, and nothing is inside them

    def visit(node: ast.AST) -> None:
        for field in node._fields:
            value = getattr(node, field, None)
            for child in value if type(value) is list else (value,):
                if isinstance(child, ast.AST) and child._fields:
                    found.append(child)
                    if not isinstance(child, closed):
                        visit(child)

    visit(root)
    return found


def own_nodes(scope: ast.AST) -> list[ast.AST]:
    return walk(scope, _SCOPES)


def _bound_by(node: Any) -> str | None:
    kind = type(node)
    if kind is ast.Name:
        return None if type(node.ctx) is ast.Load else node.id
    if kind is ast.arg:
        return node.arg
    if kind is ast.alias:
        return imported_as(node)
    return node.name if kind in (ast.FunctionDef, ast.ClassDef, ast.ExceptHandler) else None


def bound_in(scope: ast.AST) -> list[str]:
    nodes = own_nodes(scope)
    outer = {name for node in nodes if isinstance(node, ast.Global) for name in node.names}
    return [name for name in dict.fromkeys(map(_bound_by, nodes)) if name and name not in outer]


def _expression(text: str, context: ast.expr_context) -> ast.expr:
    return ast.Name(text, context) if text.isidentifier() else ast.parse(text, mode="eval").body


class Globals(ast.NodeTransformer):
    """Replaces a module's globals by other names or by literals.

    A key may be dotted, as "errors.CONFLICT" is. "errors." says that the module itself is gone.
    """

    def __init__(self, names: Mapping[str, str]) -> None:
        self._names = names
        self._scopes: list[tuple[ast.AST, list[str]]] = []

    def _is_local(self, name: str) -> bool:
        return any(
            name in bound and (scope is self._scopes[-1][0] or not isinstance(scope, ast.ClassDef))
            for scope, bound in self._scopes
        )

    def _renamed(self, name: str, path: str = "") -> str:
        new = name if self._is_local(name) else self._names.get(name + path, name)
        if new != name and self._is_local(new):
            raise ValueError(f"the local {new} hides what {name + path} stands for")
        return new

    def generic_visit(self, node: ast.AST) -> ast.AST:
        if isinstance(node, ast.FunctionDef | ast.ClassDef | ast.ExceptHandler) and node.name:
            node.name = self._renamed(node.name)
        if not isinstance(node, _SCOPES):
            return super().generic_visit(node)
        # These are worked out in the scope around it.
        holder, field = (node.args, "defaults") if isinstance(node, _FUNCTIONS) else (node, "bases")
        outside = [self.visit(value) for value in vars(holder).pop(field, [])]
        self._scopes.append((node, bound_in(node)))
        super().generic_visit(node)
        self._scopes.pop()
        setattr(holder, field, outside)
        return node

    def visit_Name(self, node: ast.Name) -> ast.AST:
        if node.id + "." in self._names and not self._is_local(node.id):
            raise ValueError(f"it uses the module {node.id} as a value, or for a name that is not there")
        return _expression(self._renamed(node.id), node.ctx) if node.id in self._names else node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        name = node.value.id if isinstance(node.value, ast.Name) else ""
        if f"{name}.{node.attr}" in self._names and not self._is_local(name):
            return _expression(self._renamed(name, "." + node.attr), node.ctx)
        return self.generic_visit(node)

    def visit_Constant(self, node: ast.Constant) -> ast.AST:
        return node  # the inherited one is slow

    def visit_Global(self, node: ast.Global) -> ast.AST:
        return ast.Global([self._renamed(name) for name in node.names])

    def visit_alias(self, node: ast.alias) -> ast.AST:
        new = self._renamed(imported_as(node))
        return node if new == imported_as(node) else ast.alias(node.name, new)


def _outermost_functions(scope: ast.AST) -> Iterator[ast.FunctionDef]:
    for node in own_nodes(scope):
        if isinstance(node, ast.FunctionDef):
            yield node
        elif isinstance(node, ast.ClassDef):
            yield from _outermost_functions(node)


def shorten_parameters(module: ast.Module, keywords: set[str]) -> None:
    """`keywords` stay, since some call gives them by name."""
    kept = {"self", "r0", "r1", "r2", "r3", *keywords, *bound_in(module), *dir(builtins)}
    for function in _outermost_functions(module):
        nodes = walk(function)
        variables = [node for node in nodes if isinstance(node, ast.Name | ast.arg)]
        used = {node.id if isinstance(node, ast.Name) else node.arg for node in variables}
        others = {_bound_by(node) for node in nodes if not isinstance(node, ast.Name | ast.arg)}
        others |= {name for node in nodes if isinstance(node, ast.Nonlocal) for name in node.names}
        long = [n.arg for n in variables if isinstance(n, ast.arg) and not (n.arg in kept or n.arg in others)]
        free = (name for name in short_names() if name not in used)
        new = dict(zip(dict.fromkeys(long), free, strict=False))
        for node in variables:
            field = "id" if isinstance(node, ast.Name) else "arg"
            setattr(node, field, new.get(getattr(node, field), getattr(node, field)))


def _families(classes: list[ast.ClassDef], aliases: dict[str, str], have: set[ast.ClassDef]) -> list[_Family]:
    """Groups the classes in `have` that can be one object, since one class descends from both."""

    def ancestry(owner: ast.ClassDef, seen: _Family) -> _Family:
        names = [ast.unparse(base).rpartition(".")[2] for base in owner.bases]
        for base in classes:
            if base not in seen and any(base.name in (name, aliases.get(name)) for name in names):
                seen = ancestry(base, seen | {base})
        return seen

    families: list[_Family] = []
    for owner in classes:
        kin = ancestry(owner, {owner}) & have
        apart = [family for family in families if not family & kin]
        families = [*apart, kin.union(*(family for family in families if family & kin))]
    return families


def shorten_attributes(modules: list[ast.Module], words: set[str]) -> None:
    """Those that are only ever written as `self._name`. `words` stay, since some text names them."""
    nodes = [node for module in modules for node in walk(module)]
    classes = [node for node in nodes if isinstance(node, ast.ClassDef)]
    owners = defaultdict(list)
    for owner in classes:
        for node in walk(owner):
            if isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "self":
                owners[node].append(owner)
    attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
    kept = words | {node.attr for node in attributes if len(owners[node]) != 1}
    kept |= {name for owner in classes for name in bound_in(owner)}
    private = [node for node in attributes if re.match("_[a-z]", node.attr) and node.attr not in kept]
    aliases = {node.asname: node.name for node in nodes if isinstance(node, ast.alias) and node.asname}
    for family in _families(classes, aliases, {owners[node][0] for node in private}):
        uses = [node for node in private if owners[node][0] in family]
        new = dict(zip(dict.fromkeys(node.attr for node in uses), short_names(), strict=False))
        for node in uses:
            node.attr = new[node.attr]
