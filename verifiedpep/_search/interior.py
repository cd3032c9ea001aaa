"""Mehrotra's predictor-corrector method, from a point that need not be feasible.

The same code runs in doubles and in multiprecision. In the latter it converges on every problem
that is strictly feasible on both sides, however degenerate or badly scaled.
"""

from collections.abc import Callable, Iterator

import numpy as np

from verifiedpep._search.conic import Conic
from verifiedpep._search.newton import Iterate, Level, Newton, Residual, Step
from verifiedpep._search.saddle import Breakdown
from verifiedpep._search.wide import Floats, floats

import os
REP=int(os.environ.get("REP",5));SIG=float(os.environ.get("SIG",.01));EQ=int(os.environ.get("EQ",1));LAND=float(os.environ.get("LAND",0.1));CORR=int(os.environ.get("CORR",2));TRUST=float(os.environ.get("TRUST",3))
SMALLEST = 1e-270
"""The slacks are doubles, so the path ends near the end of their range."""


def start(conic: Conic, scales: Floats, size: float) -> Iterate:
    """A centred point, in which basis vector k has about `size` times the length scales[k]."""
    left, right = conic.scaled(np.diag(scales)).term_sizes()
    rows = conic.collect(left * right) + np.abs(conic.constant)
    weights = np.abs(conic.free)
    if weights.size:  # A free variable is as large as the rows in which it stands.
        known = weights * (rows > 0)[:, None]
        totals = (known > 0).sum(axis=0)
        spans = (rows[:, None] / np.where(known > 0, known, np.inf)).sum(axis=0)
        rows = rows + weights @ np.where(totals > 0, spans / np.maximum(totals, 1), 1)
    rows = np.where(rows > 0, rows, 1.0)
    mu = size * size * rows[0]
    prices = conic.inequality * mu / (size * rows)
    multipliers = prices.copy()
    multipliers[0] = 1
    return Iterate(
        basis=np.diag(scales * (size * size / mu) ** 0.25),
        level=np.full(conic.order, mu**0.5),
        free=np.zeros(conic.free.shape[1]),
        multipliers=multipliers,
        slacks=conic.inequality * size * rows,
        prices=prices,
    )


def central_path(
    prepare: Callable[[Iterate], tuple[Conic, Iterate]], iterate: Iterate, level: Level, homogeneous: bool = False
) -> Iterator[Newton]:
    """The Newton system at each iterate, until the precision gives out.

    `prepare` gives the problem and the iterate in the precision for the next step. On a
    `homogeneous` problem the residuals shrink only as fast as the gap, which keeps the iterates
    bounded and leads to a solution of the highest rank.
    """
    newton = None
    while SMALLEST < iterate.mu < 1 / SMALLEST:
        try:
            conic, iterate = prepare(iterate)
            newton = Newton(conic, iterate, level, newton)
            if level == Level.DOUBLES and _cancellation(conic, newton) > 1e9:
                return
            step, lengths = _step(newton, homogeneous)
            if not newton.errors[1] < 0.1:
                return
            yield newton
            iterate = _advance(newton.iterate, step, *lengths)
        except (Breakdown, FloatingPointError, np.linalg.LinAlgError):
            return


def _cancellation(conic: Conic, newton: Newton) -> float:
    """By how much the change of basis has magnified the rounding errors of the rows."""
    lengths = np.linalg.norm(newton.iterate.basis, axis=1)
    pairs = zip((conic.left, conic.right), newton.conic.term_sizes(), strict=True)
    return max(float((np.abs(own) @ lengths / (sizes + 1e-300)).max()) for own, sizes in pairs)


def _in_doubles(step: Step) -> Step:
    gram, dual, slacks, prices = map(floats, (step.gram, step.dual, step.slacks, step.prices))
    return step._replace(gram=gram, dual=dual, slacks=slacks, prices=prices)


def _step(newton: Newton, homogeneous: bool) -> tuple[Step, tuple[float, float]]:
    iterate, residual = newton.iterate, newton.residual()
    level, products = np.diag(iterate.level), iterate.slacks * iterate.prices
    coupled = (EQ and not all(iterate.landed) and iterate.gap < abs(newton.objective)) or homogeneous or len(newton.conic.curves) > 0

    def lengths(step: Step, fraction: float) -> tuple[float, float]:
        primal, dual = (fraction / max(fraction, reach) for reach in newton.reach(step))
        return (min(primal, dual),) * 2 if coupled else (primal, dual)

    def gap_after(step: Step, primal: float, dual: float) -> float:
        gap = np.sum((level + primal * step.gram) * (level + dual * step.dual))
        return float(gap + (iterate.slacks + primal * step.slacks) @ (iterate.prices + dual * step.prices))

    affine = _in_doubles(newton.solve(residual, -level, -products, passes=0))
    primal, dual = lengths(affine, 1.0)
    gap = gap_after(affine, primal, dual)
    shortest = min(primal, dual)
    sigma = min(1.0, max(1e-3, gap / iterate.gap) ** max(1.0 + all(iterate.landed), 3 * shortest**2))
    if homogeneous:
        residual = Residual(*(part * (1 - sigma) for part in residual))
    elif not all(iterate.landed) and iterate.gap < 0.1 * abs(newton.objective):
        # The residuals must vanish before the gap does. If they block the way, widen the gap.
        sigma = max(sigma, 0.4) if shortest > 0.1 else 5.0

    sums, target = np.add.outer(iterate.level, iterate.level), sigma * iterate.mu
    trust = min(1.0, TRUST * shortest)  # The second-order term misleads after a short step.
    second_order = trust * affine.gram @ affine.dual
    on_gram = np.diag(target / iterate.level) - level - (second_order + second_order.T) / sums
    on_slacks = target - products - trust * affine.slacks * affine.prices
    fraction = 0.9 + 0.08 * shortest
    step = _in_doubles(newton.solve(residual, on_gram, on_slacks))
    primal, dual = lengths(step, fraction)
    errors, nothing = newton.errors, Residual(*(part * 0.0 for part in residual))

    if newton.is_wide and all(iterate.landed) and sigma > 0.01:
        # Where both members of a pair vanish, one correction cuts the gap only by four.
        trial, target = step, min(target, SIG * iterate.mu)
        for _ in range(REP):
            second_order = trial.gram @ trial.dual
            on_gram = np.diag(target / iterate.level) - level - (second_order + second_order.T) / sums
            on_slacks = target - products - trial.slacks * trial.prices
            trial = _in_doubles(newton.solve(residual, on_gram, on_slacks))
            longer = lengths(trial, fraction)
            if min(longer) < 0.7:
                break
            if gap_after(trial, *longer) < gap_after(step, primal, dual):
                step, (primal, dual) = trial, longer

    # Gondzio's correctors: aim further, and pull the products that stray there towards the target.
    for _ in range(CORR):
        if min(primal, dual) > 0.85:
            break
        far, far_dual = (min(1.0, 1.3 * length + 0.2) for length in (primal, dual))
        product = (level + far * step.gram) @ (level + far_dual * step.dual)
        values, vectors = np.linalg.eigh((product + product.T) / 2)
        pairs = (iterate.slacks + far * step.slacks) * (iterate.prices + far_dual * step.prices)
        centre = max(target, (values.sum() + pairs.sum()) / iterate.gap * iterate.mu)

        def pull(own: Floats, centre: float = centre) -> Floats:
            return np.maximum(np.clip(own, 0.3 * centre, 4 * centre) - own, -4 * centre)

        more = newton.solve(nothing, 2 * (vectors * pull(values)) @ vectors.T / sums, pull(pairs), 0)
        better = Step(*(a + b for a, b in zip(step, _in_doubles(more), strict=True)))
        longer = lengths(better, fraction)
        if sum(longer) < primal + dual + 0.02:
            break
        step, (primal, dual) = better, longer
    newton.errors = errors
    return step, (primal, dual)


def _advance(iterate: Iterate, step: Step, primal: float, dual: float) -> Iterate:
    unit = iterate.mu**0.5
    level = np.diag(iterate.level)
    basis, levels = common_basis((level + primal * step.gram) / unit, (level + dual * step.dual) / unit)
    return Iterate(
        basis=iterate.basis @ basis,
        level=levels * unit,
        free=iterate.free + step.free * primal,
        multipliers=iterate.multipliers + step.multipliers * dual,
        slacks=iterate.slacks + primal * step.slacks,
        prices=iterate.prices + dual * step.prices,
        turn=basis,
        landed=(iterate.landed[0] or primal == 1, iterate.landed[1] or dual == 1),
    )


def common_basis(gram: Floats, dual: Floats) -> tuple[Floats, Floats]:
    """F and d with gram = F diag(d) F^T and F^T dual F = diag(d), for definite matrices."""
    factor = np.linalg.cholesky(gram)
    squares, vectors = np.linalg.eigh(factor.T @ dual @ factor)
    if not (squares > 0).all():
        raise Breakdown
    return factor @ vectors * squares**-0.25, np.sqrt(squares)
