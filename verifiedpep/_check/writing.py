"""A certificate as JSON. `reading` is the inverse."""

import json
from collections.abc import Mapping
from typing import Any

from flint import fmpq

from verifiedpep._check.certificate import Content, Setting
from verifiedpep._check.evidence import Evidence, Multipliers, Point, Proof, Variable
from verifiedpep._exact.decimals import fraction_text
from verifiedpep._exact.graph import Exact
from verifiedpep._exact.table import NumberWriter
from verifiedpep._program.statement import Form, Statement

FORMAT = "verifiedpep certificate"
VERSION = 1


def write_content(content: Content) -> str:
    number = NumberWriter()
    origin = content.origin and {
        "method": content.origin.method,
        "parameters": {k: _setting(v, number) for k, v in content.origin.parameters.items()},
    }
    document = {
        "format": FORMAT,
        "version": VERSION,
        "claim": [fraction_text(content.claim.lower), fraction_text(content.claim.upper)],
        "digits": content.digits,
        "remark": content.remark,
        "origin": origin,
        "numbers": number.steps,
        "problem": write_statement(content.statement, number),
        "necessary": _evidence(content.necessary, number),
        "sufficient": content.sufficient and _evidence(content.sufficient, number),
        "steps": [[number(step) for step in row] for row in content.steps],
    }
    lines = (f'"{k}":{json.dumps(v, separators=(",", ":"))}' for k, v in document.items())
    return "{" + ",\n".join(lines) + "}\n"


def _setting(value: Setting, number: NumberWriter) -> Any:
    if isinstance(value, list):
        return [_setting(item, number) for item in value]
    return {"word": value} if isinstance(value, str) else number(value)


def _entries(values: Mapping[int, Exact], number: NumberWriter) -> list[Any]:
    return [[key, number(value)] for key, value in values.items()]


def write_statement(statement: Statement, number: NumberWriter) -> dict[str, Any]:
    def form(own: Form) -> dict[str, Any]:
        return {
            "constant": number(own.constant),
            "linear": _entries(own.linear, number),
            "quadratic": [[a, b, number(weight)] for (a, b), weight in own.quadratic.items()],
        }

    return {
        "description": statement.description,
        "vectors": [
            [name, None if terms is None else _entries(terms, number)]
            for name, terms in zip(statement.vector_names, statement.vectors, strict=True)
        ],
        "scalars": statement.scalar_names,
        "functions": [
            {
                "name": function.name,
                "class": function.kind,
                "parameters": {k: number(v) for k, v in function.parameters.items()},
                "samples": function.samples,
                "pairs": function.pairs,
            }
            for function in statement.functions
        ],
        "conditions": [
            {"name": row.name, "form": form(row.form), "equality": row.equality}
            for row in statement.conditions
        ],
        "matrices": [
            {"name": matrix.name, "rows": [[form(entry) for entry in row] for row in matrix.rows]}
            for matrix in statement.matrices
        ],
        "spans": [[span.vector, span.directions] for span in statement.spans],
        "objectives": [form(objective) for objective in statement.objectives],
        "square_root": statement.square_root,
        "caveats": statement.caveats,
        "dual": statement.dual,
    }


def _evidence(evidence: Evidence, number: NumberWriter) -> dict[str, Any]:
    def variables(values: Mapping[Variable, fmpq]) -> dict[str, Any]:
        return {
            "scalars": [[key, str(x)] for key, x in values.items() if isinstance(key, int)],
            "gram": [[*key, str(x)] for key, x in values.items() if isinstance(key, tuple)],
        }

    def point(own: Point) -> dict[str, Any]:
        return {
            "precision": own.precision,
            "basis": [[b, _entries(image, number)] for b, image in own.basis.items()],
            "values": variables(own.values),
            "corrections": [variables(correction) for correction in own.corrections],
            "tight": own.tight,
            "radii": _entries(own.radii, number),
        }

    def multipliers(own: Multipliers) -> dict[str, Any]:
        return {
            "precision": own.precision,
            "values": _entries(own.values, number),
            "kernel": [_entries(vector, number) for vector in own.kernel],
            "corrections": [_entries(correction, number) for correction in own.corrections],
            "radii": _entries(own.radii, number),
        }

    def proof(own: Proof) -> dict[str, Any]:
        faces = [multipliers(face) for face in own.faces]
        return {"faces": faces, "multipliers": multipliers(own.multipliers)}

    escape = evidence.unbounded
    return {
        "lower": evidence.lower and point(evidence.lower),
        "upper": evidence.upper and proof(evidence.upper),
        "unbounded": escape
        and {
            "directions": [point(direction) for direction in escape.directions],
            "start": escape.start and point(escape.start),
        },
        "infeasible": evidence.infeasible and proof(evidence.infeasible),
    }
