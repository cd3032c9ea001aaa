"""From evidence to bounds, and from bounds to the result."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

from flint import fmpq

from verifiedpep._check.certificate import Certificate, Content
from verifiedpep._check.dual import check_proof, check_refutation
from verifiedpep._check.evidence import Evidence, Proof
from verifiedpep._check.primal import check_escape, check_point
from verifiedpep._check.result import Result, Status
from verifiedpep._errors import CertificateError, InputError
from verifiedpep._exact.decimals import EXACT_DIGITS, agreeing_digits, rounded
from verifiedpep._exact.numbers import Bound, enclosure, sqrt
from verifiedpep._exact.real import Interval
from verifiedpep._program.program import Program, gaps, necessary_program, sufficient_program
from verifiedpep._program.statement import Statement


@dataclass(frozen=True)
class Findings:
    """What evidence has shown about one program."""

    lower: Bound = -math.inf
    upper: Bound = math.inf
    unbounded: bool = False
    infeasible: bool = False


def examine(program: Program, evidence: Evidence, dual: bool) -> Findings:
    """Check each piece of evidence. `dual` says that the value sought is the Lagrange dual's."""
    findings = Findings()
    if evidence.lower is not None:
        findings = replace(findings, lower=check_point(program, evidence.lower))
    if evidence.upper is not None:
        _require_attained(evidence.upper, dual)
        findings = replace(findings, upper=check_proof(program, evidence.upper))
    if evidence.unbounded is not None:
        if evidence.unbounded.start is None and not dual:
            raise CertificateError("An escape needs a feasible point to start from.")
        check_escape(program, evidence.unbounded)
        findings = replace(findings, unbounded=True)
    if evidence.infeasible is not None:
        _require_attained(evidence.infeasible, dual)
        check_refutation(program, evidence.infeasible)
        findings = replace(findings, infeasible=True)
    return findings


def _require_attained(proof: Proof, dual: bool) -> None:
    """A bound on the dual's value needs multipliers for the whole program, not for a face.

    If the slack is definite on the last face, large multiples of the faces provide them.
    """
    if dual and proof.faces and proof.multipliers.kernel:
        raise CertificateError("After a face, the dual slack matrix must be definite.")


def _value(findings: Findings, statement: Statement) -> Interval:
    """The interval for the statement's value, with its ends cut outwards to a useful length."""
    if findings.unbounded:
        return Interval(math.inf, math.inf)
    if findings.infeasible and (not statement.dual or findings.upper < math.inf):
        return Interval(-math.inf, -math.inf)
    lower, upper = findings.lower, findings.upper
    if statement.square_root:
        bits = 4 * min(agreeing_digits(lower, upper), EXACT_DIGITS // 4) + 128
        lower, upper = _root(lower, bits)[0], _root(upper, bits)[1]
    if lower == upper:
        return Interval(lower, upper)
    length = max(agreeing_digits(lower, upper) + 8, 40 if upper - lower == math.inf else 0)
    return Interval(rounded(lower, length, up=False), rounded(upper, length, up=True))


def _root(x: Bound, bits: int) -> tuple[Bound, Bound]:
    if not isinstance(x, Fraction):
        return x, x
    return enclosure(sqrt(fmpq(max(x.numerator, 0), x.denominator)), bits)


def conclude(content: Content, necessary: Findings, sufficient: Findings | None) -> Result:
    """The result, from what `examine` found on the content's evidence."""
    statement = content.statement
    relaxation = _value(necessary, statement)
    restriction = None if sufficient is None else _value(sufficient, statement)
    reasons = tuple(gaps(statement))
    lower = relaxation.lower
    if reasons:  # A point of the necessary conditions may be no instance.
        lower = restriction.lower if restriction else -math.inf

    status: Status = "certified" if relaxation.digits >= content.digits else "partial"
    if relaxation.lower == relaxation.upper:
        status = "exact"
        if not isinstance(relaxation.lower, Fraction):
            status = "unbounded" if (relaxation.lower > 0) != statement.dual else "infeasible"
    claim = Interval(lower, relaxation.upper)
    return Result(
        lower=claim.lower,
        upper=claim.upper,
        status=status,
        relaxation=relaxation,
        restriction=restriction,
        reason=content.remark,
        gaps=reasons,
        certificate=Certificate(replace(content, claim=claim)),
    )


def verify(content: Content) -> Result:
    """Check a whole certificate against the problem that it states."""
    statement, sufficient = content.statement, None
    try:
        necessary = examine(necessary_program(statement), content.necessary, statement.dual)
        if statement.dual and gaps(statement):
            raise CertificateError("The dual of a relaxation has no meaning.")
        if content.sufficient is not None:
            program = sufficient_program(statement, content.steps)
            sufficient = examine(program, content.sufficient, statement.dual)
        result = conclude(content, necessary, sufficient)
    except InputError as error:
        raise CertificateError(f"The certificate's problem is not valid: {error}") from None
    if not (content.claim.lower <= result.lower and result.upper <= content.claim.upper):
        raise CertificateError(
            f"The certificate claims {content.claim}, but proves only "
            f"{Interval(result.lower, result.upper)}."
        )
    return result
