"""Find a module's checks in its syntax tree, and put a switch on each.

A check is disabled by forcing it to the value that lets a result pass:

    False   the test of an `if` that yields, returns or raises a failure; a mask among `faults`
    True    a condition that is returned, or without which `np.where` gives ∞ or NaN; any other test
            of definiteness, or comparison with an end of an enclosure
    both    any other `&`, whose direction the syntax does not show: each operand True, and the
            whole False
    skip    `yield from` some faults; `yield sentence, test`
    ∓∞      the least and the most that a reader allows an index or a whole number

Where several conditions must all hold for a result to pass, each is a check of its own. A name is
followed to the conditions that its function assigns to it.
"""

import ast
import math
from collections.abc import Iterator
from dataclasses import dataclass

SWITCH = "__switch__"  # the global through which an instrumented module reaches its switch
_DEFINITENESS = {"is_positive", "is_within", "has_positive_direction"}
_ENDS = {"lower", "upper", "magnitude", "clearance"}
_REFUSALS = {"np.inf", "np.nan"}
_REDUCTIONS = {"all", "any", "bool"}
_RANGES = {"indices", "whole"}  # whose last two arguments are the least and the most

Forced = Iterator[tuple[ast.expr, float | None]]


@dataclass(frozen=True)
class Check:
    file: str
    line: int
    function: str
    text: str
    forced: float | None  # None skips what is yielded

    @property
    def key(self) -> tuple[str, str, str]:
        """What names it in redundant.toml, wherever its line moves."""
        return self.file, self.function, self.text

    def __str__(self) -> str:
        change = "skipped" if self.forced is None else f"forced {self.forced}"
        return f"{self.file}:{self.line} {self.function}: {self.text}  [{change}]"


def instrumented(source: str, file: str, checks: list[Check]) -> ast.Module:
    """The module, in which the i-th check's value passes through `SWITCH`(i, value).

    Its checks are appended to `checks`.
    """
    tree, numbers = ast.parse(source), {}
    for function in _functions(tree):
        found: dict[ast.expr, float | None] = {}
        for node, forced in _checks(function):
            found.setdefault(node, forced)
        for node in sorted(found, key=lambda node: (node.lineno, node.col_offset)):
            numbers[node] = len(checks)
            checks.append(Check(file, node.lineno, function.name, ast.unparse(node), found[node]))
    return ast.fix_missing_locations(_Switches(numbers).visit(tree))


class _Switches(ast.NodeTransformer):
    def __init__(self, numbers: dict[ast.expr, int]) -> None:
        self.numbers = numbers

    def visit(self, node: ast.AST) -> ast.AST:
        self.generic_visit(node)
        if node not in self.numbers:
            return node

        def switched(value: ast.expr) -> ast.Call:
            arguments = [ast.Constant(self.numbers[node]), value]
            return ast.copy_location(ast.Call(ast.Name(SWITCH, ast.Load()), arguments, []), node)

        if isinstance(node, ast.Yield):
            return ast.YieldFrom(switched(ast.List([node.value], ast.Load())))
        if isinstance(node, ast.YieldFrom):
            return ast.YieldFrom(switched(node.value))
        return switched(node)


def _functions(node: ast.AST) -> Iterator[ast.FunctionDef]:
    """An inner function counts as part of its outer one."""
    for child in ast.iter_child_nodes(node):
        yield from [child] if isinstance(child, ast.FunctionDef) else _functions(child)


def _checks(function: ast.FunctionDef) -> Forced:
    """Those whose direction is surest come first."""
    nodes, seen = list(ast.walk(function)), set()

    def parts(node: ast.expr, forced: bool, alone: bool = True) -> Forced:
        """`alone` is false where forcing the node does no more than forcing one around it."""
        if node in seen:
            return
        seen.add(node)
        if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not | ast.Invert):
            yield from parts(node.operand, not forced, alone)
        elif operands := _operands(node):
            is_each_needed = isinstance(node.op, ast.And | ast.BitAnd) == forced
            if alone and not is_each_needed:
                yield node, forced
            for operand in operands:
                yield from parts(operand, forced, is_each_needed)
        elif isinstance(node, ast.IfExp) and _is_condition(node):
            yield from parts(node.body, forced, alone)
            yield from parts(node.orelse, forced, alone)
        elif (inner := _reduced(node)) and _is_condition(inner):
            yield from parts(inner, forced, alone)
        elif isinstance(node, ast.Name) and (values := _assigned(nodes, node.id)):
            for value in values:
                yield from parts(value, forced, alone)
        elif alone and not isinstance(node, ast.Constant | ast.JoinedStr):
            yield node, forced

    for node in nodes:
        if isinstance(node, ast.If) and _fails(node.body[-1], function):
            yield from parts(node.test, False)
        elif isinstance(node, ast.Return) and _is_sentence(getattr(node.value, "body", None)):
            yield from parts(node.value.test, False)
        elif isinstance(node, ast.Assign) and _names_fault(node.targets[0]):
            for mask in node.value.values if isinstance(node.value, ast.Dict) else ():
                yield from parts(mask, False)
        elif _called(node) == "where" and ast.unparse(node.args[-1]).lstrip("-") in _REFUSALS:
            yield from parts(node.args[0], True)
        elif isinstance(node, ast.YieldFrom) or _yields_claim(node):
            yield node, None
        elif _called(node) in _RANGES and len(node.args) > 2:
            yield from zip(node.args[-2:], (-math.inf, math.inf), strict=True)
    for node in nodes:
        value = node.body if isinstance(node, ast.Lambda) else getattr(node, "value", None)
        if isinstance(node, ast.Return | ast.Lambda) and value and _is_condition(value):
            yield from parts(value, True)
    for node in nodes:
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitAnd) and node not in seen:
            yield node, False
            yield from parts(node, True)
        elif isinstance(node, ast.expr) and _is_condition(node) and _is_rigorous(node):
            yield from parts(node, True)


def _fails(statement: ast.stmt, function: ast.FunctionDef) -> bool:
    """Whether it raises, or gives False, None, a sentence, or a record that is made of a fault."""
    value = getattr(statement, "value", None)
    if isinstance(statement, ast.Expr) and isinstance(value, ast.Yield):
        return not isinstance(value.value, ast.Tuple) and not _called(value.value)
    if not isinstance(statement, ast.Return) or value is None:
        return isinstance(statement, ast.Raise)
    if (text := ast.unparse(value)) in ("False", "None"):
        # A function that returns a failure's sentence says with None that there is none.
        return text == "False" or not function.returns or "str" not in ast.unparse(function.returns)
    return _names_fault(value) or _is_sentence(getattr(value, "orelse", value))


def _names_fault(node: ast.expr) -> bool:
    names = [part.id for part in ast.walk(node) if isinstance(part, ast.Name)]
    return any(word in name for name in names for word in ("fault", "failure"))


def _yields_claim(node: ast.AST) -> bool:
    return (
        isinstance(node, ast.Yield)
        and isinstance(node.value, ast.Tuple)
        and (_is_sentence(first := node.value.elts[0]) or ast.unparse(first) == "sentence")
    )


def _is_sentence(node: ast.AST | None) -> bool:
    if isinstance(node, ast.IfExp):
        return _is_sentence(node.body) and _is_sentence(node.orelse)
    pieces = node.values if isinstance(node, ast.JoinedStr) else [node]
    return any(isinstance(piece, ast.Constant) and " " in str(piece.value) for piece in pieces)


def _is_condition(node: ast.expr) -> bool:
    if isinstance(node, ast.UnaryOp):
        return isinstance(node.op, ast.Not | ast.Invert)
    if isinstance(node, ast.Subscript):
        return _is_condition(node.value)
    if isinstance(node, ast.IfExp):
        return _is_condition(node.body) and _is_condition(node.orelse)
    if isinstance(node, ast.BinOp | ast.BoolOp) and isinstance(node.op, ast.BitOr | ast.Or):
        return any(map(_is_condition, _operands(node)))  # or else it is a default, or a union
    is_test = _called(node) in _DEFINITENESS | _REDUCTIONS
    return is_test or isinstance(node, ast.Compare) or bool(_operands(node))


def _is_rigorous(node: ast.expr) -> bool:
    return any(_called(part) in _DEFINITENESS | _ENDS for part in ast.walk(node))


def _operands(node: ast.expr) -> list[ast.expr]:
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitAnd | ast.BitOr):
        return [node.left, node.right]
    return node.values if isinstance(node, ast.BoolOp) else []


def _reduced(node: ast.expr) -> ast.expr | None:
    """The x of x[i], x.all(), np.any(x), bool(x), or all(x for ...)."""
    if isinstance(node, ast.Subscript):
        return node.value
    if _called(node) not in _REDUCTIONS:
        return None
    inner = node.args[0] if node.args else node.func.value
    return inner.elt if isinstance(inner, ast.GeneratorExp | ast.ListComp) else inner


def _assigned(nodes: list[ast.AST], name: str) -> list[ast.expr]:
    return [
        node.value
        for node in nodes
        if isinstance(node, ast.Assign)
        and ast.unparse(node.targets[0]) == name
        and _is_condition(node.value)
    ]


def _called(node: ast.AST | None) -> str | None:
    if not isinstance(node, ast.Call):
        return None
    return getattr(node.func, "attr", None) or getattr(node.func, "id", None)
