"""Whether a spreadsheet's formula plainly comes to 0, which tells a true 0 from a placeholder."""

import ast
import operator
import re
from collections.abc import Callable
from typing import Any

_ARITHMETIC = re.compile(r"=[-+*/(). $0-9A-Z]{1,200}")
_OPERATIONS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
}


def comes_to_zero(formula: str, saved: Callable[[str], float | None]) -> bool:
    """Only + - * / on numbers and cells is followed. `saved` gives a cell's number, if sure."""

    def value(node: Any) -> float:
        match node:
            case ast.Constant(value=int(constant) | float(constant)):
                return float(constant)
            case ast.Name(id=cell) if (found := saved(cell)) is not None:
                return found
            case ast.UnaryOp():
                return _OPERATIONS[type(node.op)](value(node.operand))
            case ast.BinOp():
                return _OPERATIONS[type(node.op)](value(node.left), value(node.right))
        raise LookupError(node)

    if not _ARITHMETIC.fullmatch(formula):
        return False
    try:
        return value(ast.parse(formula[1:].replace("$", "").strip(), mode="eval").body) == 0
    except (SyntaxError, LookupError, ArithmeticError):
        return False
