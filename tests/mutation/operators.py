"""Small changes to an expression, of the kinds that a slip of the pen makes."""

import ast
import copy

_COMPARISONS = {ast.Lt: ast.LtE, ast.LtE: ast.Lt, ast.Gt: ast.GtE, ast.GtE: ast.Gt}
_COMPARISONS |= {ast.Eq: ast.GtE, ast.NotEq: ast.Gt}
_PAIRS = [
    ("min", "max"),
    ("minimum", "maximum"),
    ("floor", "ceil"),
    ("any", "all"),
    ("lower", "upper"),
]
_OPPOSITES = {**dict(_PAIRS), **{second: first for first, second in _PAIRS}}


def replacements(node):
    """Yield each expression that might stand in the place of this node by mistake."""
    match node:
        case ast.Compare(ops=[operator]) if type(operator) in _COMPARISONS:
            yield _with(node, ops=[_COMPARISONS[type(operator)]()])
        case ast.BoolOp(values=values):
            for left_out in values:
                rest = [value for value in values if value is not left_out]
                yield _with(node, values=rest) if len(rest) > 1 else rest[0]
        case ast.BinOp(op=ast.BitAnd() | ast.BitOr()):
            yield from (node.left, node.right)
        case ast.BinOp(op=ast.Add() | ast.Sub()):
            yield node.left
            yield _with(node, op=ast.Sub() if isinstance(node.op, ast.Add) else ast.Add())
        case ast.Call(func=ast.Name("abs") | ast.Attribute(attr="abs"), args=[argument]):
            yield argument
        case ast.Call(func=ast.Name(name)) if name in _OPPOSITES:
            yield _with(node, func=ast.Name(_OPPOSITES[name], ast.Load()))
        case ast.Attribute(attr=name, ctx=ast.Load()) if name in _OPPOSITES:
            yield _with(node, attr=_OPPOSITES[name])


def _with(node, **fields):
    changed = copy.copy(node)
    vars(changed).update(fields)
    return changed
