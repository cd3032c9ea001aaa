"""The conditions that each class imposes on the samples of a function or operator.

A condition is a form in the slots x_i, g_i, x_j, g_j (vectors 0 to 3) and f_i, f_j (scalars 0
and 1). Each class gives conditions that are necessary and, where it knows any, sufficient ones.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from flint import fmpq

from verifiedpep._errors import InputError, unknown
from verifiedpep._exact.graph import ONE, ZERO, Exact
from verifiedpep._exact.numbers import divide, inverse, is_zero, nonnegative, sign
from verifiedpep._program.modulus import Modulus, holder_factor, self_smoothness
from verifiedpep._program.statement import Combination, Form, combine, product, weighted_sum

Parameters = dict[str, Exact]

X_I: Combination = {0: ONE}
G_I: Combination = {1: ONE}
X_J: Combination = {2: ONE}
G_J: Combination = {3: ONE}
DX: Combination = {0: ONE, 2: -ONE}
DG: Combination = {1: ONE, 3: -ONE}
_HALF = fmpq(1, 2)

_CONVEXITY = weighted_sum([(ONE, Form(linear={0: ONE, 1: -ONE})), (-ONE, product(G_J, DX))])
"""f_i - f_j - <g_j, x_i - x_j>."""


@dataclass(frozen=True)
class Rule:
    """form >= 0 (or = 0) on all ordered pairs, on all pairs i < j, or on each sample.

    On `matrix`, the form gives the entries j <= i of a matrix that is positive semidefinite.
    With a modulus the rule is form >= theta*(|g_i - g_j|).
    """

    name: str
    form: Form
    on: Literal["ordered", "unordered", "single", "matrix"]
    equality: bool = False
    modulus: Modulus | None = None


@dataclass(frozen=True)
class Conditions:
    necessary: list[Rule]
    #: None if no sufficient conditions are known.
    sufficient: list[Rule] | None
    #: Why the two differ; empty if they do not.
    gap: str = ""


def conditions(kind: str, parameters: Parameters) -> Conditions:
    """The conditions of a class. Raises InputError on parameters that define none."""
    if kind not in _CLASSES:
        raise unknown("class", kind, _CLASSES)
    build, required, optional = _CLASSES[kind]
    if kind == "inexact":
        count = max(1, len(parameters) // 2)
        required = {f"{name}{k}" for k in range(count) for name in ("beta", "p")}
    if not required <= parameters.keys() <= required | optional:
        raise InputError(f"The class {kind!r} cannot have the parameters {sorted(parameters)}.")
    return build(parameters)


def _exact(*rules: Rule) -> Conditions:
    return Conditions(list(rules), list(rules))


def _positive(parameters: Parameters, *names: str) -> None:
    for name in names:
        if name in parameters and sign(parameters[name]) != 1:
            raise InputError(f"{name} must be positive.")


def _ordered(mu: Exact, L: Exact) -> None:
    if is_zero(L - mu):
        raise InputError(
            "mu = L is not allowed: that class is the single quadratic (L/2)|x - c|^2, which has "
            "no worst case to search for. Take mu < L."
        )
    if sign(L - mu) != 1:
        raise InputError("mu must be less than L.")


def _less_square(form: Form, weight: Exact, vector: Combination) -> Form:
    return weighted_sum([(ONE, form), (-weight, product(vector, vector))])


def _curvature(mu: Exact, L: Exact | None) -> Rule:
    """Theorem 4 of Taylor, Hendrickx and Glineur. It holds for negative mu too."""
    if L is None:
        return Rule("convexity", _less_square(_CONVEXITY, mu * _HALF, DX), "ordered")
    form = _less_square(_CONVEXITY, divide(_HALF, L), DG)
    mixed = combine([(ONE, DX), (-inverse(L), DG)])
    return Rule("interpolation", _less_square(form, divide(mu * L, 2 * (L - mu)), mixed), "ordered")


def _at_most(name: str, vector: Combination, bound: Exact, pair: bool) -> Rule:
    form = _less_square(Form(bound * bound), ONE, vector)
    return Rule(name, form, "unordered" if pair else "single")


def _convex(parameters: Parameters) -> Conditions:
    """Closed, proper and mu-strongly convex; L-smooth if L is given."""
    _positive(parameters, "L")
    if not nonnegative(parameters["mu"]):
        raise InputError("mu must not be negative.")
    if "L" in parameters:
        _ordered(parameters["mu"], parameters["L"])
    return _exact(_curvature(parameters["mu"], parameters.get("L")))


def _lipschitz(parameters: Parameters) -> Conditions:
    """Convex and M-Lipschitz; L-smooth if L is given."""
    _positive(parameters, "M", "L")
    bound = _at_most("subgradient bound", G_I, parameters["M"], pair=False)
    return _exact(_curvature(ZERO, parameters.get("L")), bound)


def _smooth(parameters: Parameters) -> Conditions:
    """With an L-Lipschitz gradient, convex or not."""
    _positive(parameters, "L")
    return _exact(_curvature(-parameters["L"], parameters["L"]))


def _indicator(parameters: Parameters) -> Conditions:
    """The indicator of a closed convex set, of diameter at most D if that is given."""
    _positive(parameters, "D")
    rules = [
        Rule("membership", Form(linear={0: ONE}), "single", equality=True),
        Rule("normal cone", weighted_sum([(-ONE, product(G_J, DX))]), "ordered"),
    ]
    if "D" in parameters:
        rules.append(_at_most("diameter", DX, parameters["D"], pair=True))
    return _exact(*rules)


def _quadratic(parameters: Parameters) -> Conditions:
    """<x, Q x> / 2 with mu <= Q <= L, after Bousselmi, Hendrickx and Glineur.

    The model measures points and values from the stationary point.
    """
    mu, L = parameters["mu"], parameters["L"]
    _ordered(mu, L)
    value = weighted_sum([(ONE, Form(linear={0: ONE})), (-_HALF, product(X_I, G_I))])
    symmetry = weighted_sum([(ONE, product(X_I, G_J)), (-ONE, product(X_J, G_I))])
    spectrum = product(combine([(ONE, G_I), (-mu, X_I)]), combine([(L, X_J), (-ONE, G_J)]))
    return _exact(
        Rule("value", value, "single", equality=True),
        Rule("symmetry", symmetry, "unordered", equality=True),
        Rule("spectrum", spectrum, "matrix"),
    )


def _operator(parameters: Parameters) -> Conditions:
    """An operator that is any of: mu-strongly monotone, beta-cocoercive, L-Lipschitz."""
    _positive(parameters, "beta", "L")
    rules, angle = [], product(DG, DX)
    if "mu" in parameters:
        if not nonnegative(parameters["mu"]):
            raise InputError("mu must not be negative.")
        rules.append(Rule("monotonicity", _less_square(angle, parameters["mu"], DX), "unordered"))
    if "beta" in parameters:
        rules.append(Rule("cocoercivity", _less_square(angle, parameters["beta"], DG), "unordered"))
    if "L" in parameters:
        stretch = weighted_sum([(parameters["L"] * parameters["L"], product(DX, DX))])
        rules.append(Rule("Lipschitz continuity", _less_square(stretch, ONE, DG), "unordered"))
    if len(rules) > 1:
        return Conditions(rules, None, "each of its properties extends alone, but not together")
    return _exact(*rules)


def modulus_of(parameters: Parameters) -> Modulus:
    """The modulus of the class `holder` or `inexact`."""
    suffixes = [""] if "p" in parameters else [str(k) for k in range(len(parameters) // 2)]
    terms = tuple((parameters[f"beta{k}"], parameters[f"p{k}"]) for k in suffixes)
    for beta, p in terms:
        _positive({"beta": beta}, "beta")
        if not (nonnegative(p) and nonnegative(1 - p)):
            raise InputError("p must lie in [0, 1].")
    return Modulus(terms)


def _inexact(parameters: Parameters) -> Conditions:
    """Theorems 3.3 and 3.5 of Zoll and Grimmer, for a modulus or for one Hölder term.

    Samples that satisfy the condition for a modulus lie on a function whose modulus has each
    term multiplied by its c_L. So dividing each term by it gives a sufficient condition.
    """
    modulus = modulus_of(parameters)
    beta_sum = sum((beta for beta, _ in modulus.terms), ZERO)
    if all(is_zero(p - 1) for _, p in modulus.terms):
        return _exact(_curvature(ZERO, beta_sum))
    if all(is_zero(p) for _, p in modulus.terms):
        return _exact(_curvature(ZERO, None), _at_most("variation", DG, beta_sum, pair=True))
    holder = "p" in parameters
    tighter = Modulus(
        tuple(
            (divide(beta, self_smoothness(p) * (holder_factor(p) if holder else ONE)), p)
            for beta, p in modulus.terms
        )
    )
    factor = "c_L ((p+1)/(2p))^p" if holder else "c_L"
    return Conditions(
        [Rule("interpolation", _CONVEXITY, "ordered", modulus=modulus)],
        [Rule("interpolation", _CONVEXITY, "ordered", modulus=tighter)],
        f"its necessary conditions become sufficient only with beta divided by {factor} "
        "(Zoll and Grimmer, Theorem 3.6)",
    )


_CLASSES: dict[str, tuple[Callable[[Parameters], Conditions], set[str], set[str]]] = {
    "convex": (_convex, {"mu"}, {"L"}),
    "lipschitz": (_lipschitz, {"M"}, {"L"}),
    "smooth": (_smooth, {"L"}, set()),
    "indicator": (_indicator, set(), {"D"}),
    "quadratic": (_quadratic, {"mu", "L"}, set()),
    "operator": (_operator, set(), {"mu", "beta", "L"}),
    "holder": (_inexact, {"beta", "p"}, set()),
    "inexact": (_inexact, set(), set()),
    # Its conditions stand among those of the problem.
    "custom": (lambda _: _exact(), set(), set()),
}
