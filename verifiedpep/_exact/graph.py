"""Exact reals: a rational where the number is one, else a node of an expression graph.

A node gives a ball around its value at any precision. Nothing here recurses, since the graph of
a step size such as theta_200 is deep.
"""

from __future__ import annotations

import hashlib
import operator
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

from flint import arb, ctx, fmpq

ZERO, ONE = fmpq(0), fmpq(1)

_PRECISION_LOCK = threading.RLock()


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Work at `bits` of precision. FLINT has one setting for all threads, so they take turns."""
    with _PRECISION_LOCK:
        before, ctx.prec = ctx.prec, bits
        try:
            yield
        finally:
            ctx.prec = before


class Node:
    """An operation on exact reals. Nodes are equal when they are built alike.

    The operators simplify only where that is free. Operations with a domain, such as a root or
    a quotient, are in `numbers`, which proves that the argument lies in it.
    """

    __slots__ = ("args", "balls", "depth", "key", "op", "open", "varies")

    def __init__(self, op: str, *args: Exact, salt: bytes = b"") -> None:
        parts, depth, is_open, varies = [op], 0, op == "unknown", op == "interval"
        for arg in args:
            if isinstance(arg, Node):
                parts.append(arg.key.hex())
                depth, is_open = max(depth, arg.depth), is_open or arg.open
                varies = varies or arg.varies
            else:
                parts.append(f"={arg}")
        self.op, self.args = op, args
        self.key: bytes = hashlib.sha256(",".join(parts).encode() + salt).digest()
        self.depth: int = 1 + depth
        #: Whether it depends on the unknown of an enclosing `root`, and so has no value alone.
        self.open: bool = is_open and op != "root"
        #: Whether it depends on a parameter that ranges over an interval.
        self.varies: bool = varies
        self.balls: dict[int, arb] = {}

    def __hash__(self) -> int:
        return hash(self.key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Node) and self.key == other.key

    def __add__(self, other: Exact) -> Exact:
        if isinstance(other, Node):
            return Node("add", self, other)
        return self if other == 0 else Node("add", self, fmpq(other))

    def __mul__(self, other: Exact) -> Exact:
        if isinstance(other, Node):
            return Node("mul", self, other)
        if other == 0:
            return ZERO
        if self.op == "mul" and not isinstance(self.args[1], Node):
            return self.args[0] * (self.args[1] * other)
        return self if other == 1 else Node("mul", self, fmpq(other))

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Exact:
        return self * -ONE

    def __sub__(self, other: Exact) -> Exact:
        return ZERO if self == other else self + -other

    def __rsub__(self, other: Exact) -> Exact:
        return -self + other

    def __float__(self) -> float:
        """A float near the number. It is no bound."""
        with precision(128):
            return float(ball(self).mid())


Exact: TypeAlias = fmpq | Node

UNKNOWN = Node("unknown")
"""The variable in the body of a `root`."""


def in_order(roots: Iterable[Exact], skip: Callable[[Node], bool]) -> list[Node]:
    """The nodes under `roots`, arguments first, without going into those that `skip` accepts."""
    order: list[Node] = []
    seen: set[Node] = set()
    stack = [(root, False) for root in roots]
    while stack:
        node, ready = stack.pop()
        if ready:
            order.append(node)
        elif isinstance(node, Node) and node not in seen and not skip(node):
            seen.add(node)
            stack.append((node, True))
            stack.extend((arg, False) for arg in reversed(node.args))
    return order


def ball(x: Exact) -> arb:
    """A ball that contains x, at the current precision. It is NaN where that is too low."""
    if not isinstance(x, Node):
        return arb(x)
    bits = ctx.prec
    stack = [] if bits in x.balls else [x]
    while stack:
        node = stack[-1]
        if bits in node.balls:
            stack.pop()
            continue
        needs = _closed_parts(node) if node.op == "root" else node.args
        missing = [arg for arg in needs if isinstance(arg, Node) and bits not in arg.balls]
        if missing:
            stack.extend(missing)
        elif node.op == "root":
            node.balls[bits] = _bisect(node)
        else:
            values = [arg.balls[bits] if isinstance(arg, Node) else arb(arg) for arg in node.args]
            node.balls[bits] = _apply(node, values)
    return x.balls[bits]


def _apply(node: Node, values: list[arb]) -> arb:
    if node.op == "pow":
        return _power(values[0], node.args[1], values[1])
    return _OPERATIONS[node.op](*values)


_OPERATIONS: dict[str, Callable[..., arb]] = {
    "add": operator.add,
    "mul": operator.mul,
    "inv": lambda a: 1 / a,
    "exp": lambda a: a.exp(),
    "log": lambda a: a.log(),
    "max": lambda a, b: a.max(b),
    "interval": lambda low, high: low.union(high),
}


def _power(base: arb, exponent: Exact, enclosed: arb) -> arb:
    """base ** exponent, for a base known to be nonnegative."""
    if base > 0:
        return base.sqrt() if exponent == fmpq(1, 2) else base**enclosed
    if enclosed > 0 and base.upper() > 0:
        return (base.upper() ** enclosed).union(arb(0))
    return arb.nan()


def _body(root: Node) -> list[Node]:
    return in_order([root.args[0]], lambda node: not node.open)


def _closed_parts(root: Node) -> list[Exact]:
    parts = [*root.args, *(arg for node in _body(root) for arg in node.args)]
    return [part for part in parts if isinstance(part, Node) and not part.open]


def _bisect(root: Node) -> arb:
    """Enclose `root(body, low, high)`, which is defined as the limit of this bisection.

    It moves `low` up where the body is positive and `high` down where it is negative. Every
    bracket contains the limit, so it may stop at the first sign that it cannot decide.
    """
    body = root.args[0]
    low, high = map(fmpq, root.args[1:])
    steps = [node for node in _body(root) if node != UNKNOWN]
    # Each value has a place: the unknown, then the steps, then their fixed arguments.
    places: dict[Exact, int] = {part: place for place, part in enumerate([UNKNOWN, *steps])}
    values = [arb.nan()] * len(places)
    for arg in (arg for node in steps for arg in node.args if arg not in places):
        places[arg] = len(values)
        values.append(ball(arg))
    plan = [(places[node], node, [places[arg] for arg in node.args]) for node in steps]
    for _ in range(ctx.prec):
        middle = (low + high) / 2
        values[0] = arb(middle)
        for place, node, arguments in plan:
            values[place] = _apply(node, [values[k] for k in arguments])
        if values[places[body]] > 0:
            low = middle
        elif values[places[body]] < 0:
            high = middle
        else:
            break
    return arb(low).union(arb(high))
