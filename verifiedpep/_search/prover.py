"""The search's only way to a result: it offers evidence, and the checker says what that shows."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import TypeVar

from verifiedpep._check.dual import narrowed
from verifiedpep._check.evidence import Escape, Evidence, Multipliers, Point, Proof
from verifiedpep._check.verdict import Findings, examine
from verifiedpep._errors import CertificateError
from verifiedpep._exact.decimals import agreeing_digits
from verifiedpep._limits import MAX_PRECISION
from verifiedpep._program.program import Program

Piece = TypeVar("Piece", Point, Multipliers)


class Prover:
    """Keeps the best evidence on one program that the checker has accepted."""

    def __init__(self, program: Program, dual: bool) -> None:
        self.program, self.dual = program, dual
        self.evidence, self.findings = Evidence(), Findings()
        #: The faces found so far, and the program that they leave.
        self.faces: list[Multipliers] = []
        self.narrowed = program
        #: How many offers, other than the origin as a point, the checker has accepted.
        self.accepted = 0
        self._loss = _precision_lost(program)

    @property
    def digits(self) -> int:
        return agreeing_digits(self.findings.lower, self.findings.upper)

    @property
    def is_final(self) -> bool:
        """Whether nothing more can be proved."""
        found = self.findings
        refuted = found.infeasible and (not self.dual or found.upper < math.inf)
        return found.unbounded or refuted or found.lower == found.upper

    @property
    def is_near_zero(self) -> bool:
        """Whether there is an upper bound, and the interval contains zero."""
        return self.findings.lower <= Fraction(0) <= self.findings.upper < math.inf

    def _precise(self, piece: Piece, factor: int) -> Piece:
        return replace(piece, precision=min(MAX_PRECISION, factor * (piece.precision + self._loss)))

    def _try(self, build: Callable[[int], Evidence]) -> tuple[Evidence, Findings] | None:
        for factor in (1, 3):
            with contextlib.suppress(CertificateError):
                evidence = build(factor)
                findings = examine(self.program, evidence, self.dual)
                self.accepted += evidence.lower is None or bool(evidence.lower.values)
                return evidence, findings
        return None

    def offer_point(self, point: Point) -> bool:
        checked = self._try(lambda factor: Evidence(lower=self._precise(point, factor)))
        if checked and checked[1].lower > self.findings.lower:
            self.evidence = replace(self.evidence, lower=checked[0].lower)
            self.findings = replace(self.findings, lower=checked[1].lower)
        return checked is not None

    def _proof(self, multipliers: Multipliers, factor: int) -> Proof:
        return Proof(self._precise(multipliers, factor), list(self.faces))

    def offer_multipliers(self, multipliers: Multipliers) -> bool:
        checked = self._try(lambda factor: Evidence(upper=self._proof(multipliers, factor)))
        if checked and checked[1].upper < self.findings.upper:
            self.evidence = replace(self.evidence, upper=checked[0].upper)
            self.findings = replace(self.findings, upper=checked[1].upper)
        return checked is not None

    def offer_refutation(self, multipliers: Multipliers) -> bool:
        checked = self._try(lambda factor: Evidence(infeasible=self._proof(multipliers, factor)))
        if checked:
            self.evidence = replace(self.evidence, infeasible=checked[0].infeasible)
            self.findings = replace(self.findings, infeasible=True)
        return checked is not None

    def offer_escape(self, escape: Escape) -> bool:
        def build(factor: int) -> Evidence:
            directions = [self._precise(direction, factor) for direction in escape.directions]
            start = escape.start and self._precise(escape.start, factor)
            return Evidence(unbounded=Escape(directions, start))

        checked = self._try(build)
        if checked:
            self.evidence, self.findings = checked
        return checked is not None

    def offer_face(self, face: Multipliers) -> bool:
        """Narrow the program by a face, if it is valid and makes a difference."""
        face, before = self._precise(face, 2), self.narrowed
        try:
            after = narrowed(before, [face])
        except CertificateError:
            return False
        if (after.space.basis, after.equalities) == (before.space.basis, before.equalities):
            return False
        self.faces.append(face)
        self.narrowed = after
        return True


def _precision_lost(program: Program) -> int:
    """Bits that the checker's balls lose on their way through the definitions of the vectors."""
    growth: list[float] = []
    for terms in program.space.vectors:
        parts = [growth[u] + math.log2(abs(float(x)) or 1) for u, x in (terms or {}).items()]
        top = max(parts, default=0)
        growth.append(top + math.log2(sum(2 ** (part - top) for part in parts) or 1))
    return int(2 * max(growth, default=0)) + 20
