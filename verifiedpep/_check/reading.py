"""A certificate from JSON. This settles its shape alone; `verdict` decides what it proves."""

import json
import math
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from flint import fmpq

from verifiedpep._check.certificate import Content, Origin, Setting
from verifiedpep._check.evidence import Escape, Evidence, Multipliers, Point, Proof, Variable
from verifiedpep._check.writing import FORMAT, VERSION
from verifiedpep._errors import InputError, UnreadableCertificateError, shown
from verifiedpep._exact.numbers import Bound, fraction
from verifiedpep._exact.real import Interval
from verifiedpep._exact.table import NumberReader, read_rational
from verifiedpep._files import PathLike, read_text
from verifiedpep._limits import MAX_CERTIFICATE_BYTES, MAX_DIGITS, MAX_PRECISION, MAX_ROWS
from verifiedpep._program.statement import (
    Combination,
    Condition,
    Form,
    Key,
    MatrixCondition,
    Sample,
    SampledFunction,
    Span,
    Statement,
)

T = TypeVar("T")


def read_file(path: PathLike) -> Content:
    try:
        text = read_text(path, MAX_CERTIFICATE_BYTES)
    except InputError as error:
        raise UnreadableCertificateError(str(error)) from None
    return read_content(text, str(path))


def read_content(text: str, source: str) -> Content:
    try:
        return _content(json.loads(text, object_pairs_hook=_unique))
    except json.JSONDecodeError as error:
        cause = f"it is truncated or is not JSON ({error.msg}, line {error.lineno})"
    except RecursionError:
        cause = "it is nested too deeply"
    except KeyError as error:
        cause = f"the field {error} is missing"
    except InputError as error:
        cause = str(error).rstrip(".")
    except (TypeError, ValueError):
        cause = "a field has the wrong shape"
    raise UnreadableCertificateError(f"{source} cannot be read as a certificate: {cause}.")


def _unique(pairs: Iterable[tuple[Key, T]]) -> dict[Key, T]:
    pairs = list(pairs)
    result = dict(pairs)
    if len(result) != len(pairs):
        raise InputError("an entry is given twice")
    return result


def _typed(value: Any, kind: type[T]) -> T:
    if type(value) is not kind:
        raise InputError(f"expected a value of type {kind.__name__}, not {shown(value)}")
    return value


def _each(items: Any, read: Callable[[Any], T]) -> list[T]:
    return [read(item) for item in _typed(items, list)]


def _optional(item: Any, read: Callable[[Any], T]) -> T | None:
    return None if item is None else read(item)


def _text(value: Any) -> str:
    """Text that is safe to show on a terminal."""
    return "".join(c if c.isprintable() else " " for c in _typed(value, str))


def _index(value: Any, stop: int, start: int = 0) -> int:
    if type(value) is not int or not start <= value < stop:
        raise InputError(f"{shown(value)} is not a whole number from {start} to {stop - 1}")
    return value


def _entries(items: Any, stop: int, read: Callable[[Any], T]) -> dict[int, T]:
    return _unique((_index(key, stop), read(value)) for key, value in _typed(items, list))


def _triangle(items: Any, stop: int, read: Callable[[Any], T]) -> dict[tuple[int, int], T]:
    return _unique(((_index(a, stop), _index(b, stop, a)), read(x)) for a, b, x in items)


def _bound(text: Any) -> Bound:
    if text in ("inf", "-inf"):
        return math.inf if text == "inf" else -math.inf
    return fraction(read_rational(text))


def _content(document: Any) -> Content:
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f'its field "format" is not "{FORMAT}"')
    if _index(document["version"], 2**31, 1) > VERSION:
        raise InputError(
            f"it has the newer format version {document['version']}, and this release reads up to "
            f"version {VERSION}. Upgrade verifiedpep"
        )
    number = NumberReader(_typed(document["numbers"], list))

    def setting(item: Any) -> Setting:
        if isinstance(item, list):
            return _each(item, setting)
        return _text(item["word"]) if isinstance(item, dict) else number(item)

    def origin(item: Any) -> Origin:
        parameters = _typed(item["parameters"], dict)
        return Origin(_text(item["method"]), {_text(k): setting(v) for k, v in parameters.items()})

    lower, upper = _each(document["claim"], _bound)
    return Content(
        statement=_statement(document["problem"], number),
        necessary=_evidence(document["necessary"], number),
        sufficient=_optional(document["sufficient"], lambda item: _evidence(item, number)),
        steps=_each(document["steps"], lambda row: _each(row, number)),
        claim=Interval(lower, upper),
        digits=_index(document["digits"], MAX_DIGITS + 1, 1),
        remark=_text(document["remark"]),
        origin=_optional(document["origin"], origin),
    )


def _statement(problem: Any, number: NumberReader) -> Statement:
    vectors: list[Combination | None] = [
        None if terms is None else _entries(terms, place, number)
        for place, (_, terms) in enumerate(_typed(problem["vectors"], list))
    ]
    scalars = _each(problem["scalars"], _text)

    def vector(item: Any) -> int:
        return _index(item, len(vectors))

    def form(item: Any) -> Form:
        return Form(
            number(item["constant"]),
            _entries(item["linear"], len(scalars), number),
            _triangle(item["quadratic"], len(vectors), number),
        )

    def function(item: Any) -> SampledFunction:
        samples = [
            Sample(vector(x), vector(g), _index(f, len(scalars))) for x, g, f in item["samples"]
        ]
        pairs = _optional(
            item["pairs"],
            lambda pairs: [(_index(i, len(samples)), _index(j, len(samples))) for i, j in pairs],
        )
        parameters = {k: number(v) for k, v in _typed(item["parameters"], dict).items()}
        return SampledFunction(
            _text(item["name"]), _text(item["class"]), parameters, samples, pairs
        )

    def condition(item: Any) -> Condition:
        return Condition(_text(item["name"]), form(item["form"]), _typed(item["equality"], bool))

    def matrix(item: Any) -> MatrixCondition:
        rows = _each(item["rows"], lambda row: _each(row, form))
        if any(len(row) != place for place, row in enumerate(rows, 1)):
            raise InputError("a matrix is not given by its lower triangle")
        return MatrixCondition(_text(item["name"]), rows)

    if not problem["objectives"]:
        raise InputError("the problem has no objective")
    return Statement(
        vectors=vectors,
        vector_names=[_text(name) for name, _ in problem["vectors"]],
        scalar_names=scalars,
        objectives=_each(problem["objectives"], form),
        square_root=_typed(problem["square_root"], bool),
        functions=_each(problem["functions"], function),
        conditions=_each(problem["conditions"], condition),
        matrices=_each(problem["matrices"], matrix),
        spans=[Span(vector(v), _each(directions, vector)) for v, directions in problem["spans"]],
        caveats=_each(problem["caveats"], _text),
        dual=_typed(problem["dual"], bool),
        description=_text(problem["description"]),
    )


def _evidence(evidence: Any, number: NumberReader) -> Evidence:
    """Whether an index exists in the program is for the checker to say."""

    def rationals(items: Any) -> dict[int, fmpq]:
        return _entries(items, 4 * MAX_ROWS, read_rational)

    def combination(items: Any) -> Combination:
        return _entries(items, MAX_ROWS, number)

    def variables(item: Any) -> dict[Variable, fmpq]:
        gram = _triangle(item["gram"], MAX_ROWS, read_rational)
        return dict([*rationals(item["scalars"]).items(), *gram.items()])

    def point(item: Any) -> Point:
        return Point(
            precision=_index(item["precision"], MAX_PRECISION + 1, 32),
            values=variables(item["values"]),
            basis=_entries(item["basis"], MAX_ROWS, combination),
            corrections=_each(item["corrections"], variables),
            tight=_each(item["tight"], lambda row: _typed(row, int)),
            radii=rationals(item["radii"]),
        )

    def multipliers(item: Any) -> Multipliers:
        return Multipliers(
            precision=_index(item["precision"], MAX_PRECISION + 1, 32),
            values=rationals(item["values"]),
            kernel=_each(item["kernel"], combination),
            corrections=_each(item["corrections"], rationals),
            radii=rationals(item["radii"]),
        )

    def proof(item: Any) -> Proof:
        return Proof(multipliers(item["multipliers"]), _each(item["faces"], multipliers))

    def escape(item: Any) -> Escape:
        return Escape(_each(item["directions"], point), _optional(item["start"], point))

    return Evidence(
        lower=_optional(evidence["lower"], point),
        upper=_optional(evidence["upper"], proof),
        unbounded=_optional(evidence["unbounded"], escape),
        infeasible=_optional(evidence["infeasible"], proof),
    )
