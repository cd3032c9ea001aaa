"""Check proximal and inexactly smooth methods against their theorems, at sizes too slow to test.

    python scripts/proximal_and_holder.py [proximal] [long] [holder] [design]

It prints a line for each claim, with the processor time, and exits with 1 if any fails.
"""

import sys
import time
from fractions import Fraction

import verifiedpep as vp

TIME_LIMIT = 300
SIGMAS = (0, Fraction(1, 3), 1)


def irregular(n):
    return [Fraction(1 + (7 * k) % 11, 4) for k in range(n)]


def total_gain(steps):
    total = vp.Real(0)
    for step in steps:
        total += (step + vp.sqrt(step * step + 4 * step * total)) / 2
    return total


def bound(method, **parameters):
    return vp.worst_case(method, time_limit=TIME_LIMIT, **parameters)


def holds(value, result):
    return value in result and result.digits >= 20, result


def proximal(n=20):
    steps = irregular(n)
    for sigma in SIGMAS:
        value = (1 + sigma) / (4 * total_gain(steps))
        result = bound("ori-ppa", step=steps, sigma=sigma)
        yield f"Theorem 4.1, n={n} sigma={sigma}", *holds(value, result)
        value = Fraction(1)
        for step in steps:
            value *= ((1 + sigma) / (1 + sigma + step / 10)) ** 2
        result = bound("inexact-proximal", step=steps, sigma=sigma, mu="1/10", initial="value")
        yield f"Theorem 5.1, n={n} sigma={sigma}", *holds(value, result)
    result = bound("a-hpe", step=steps, sigma=1)
    yield f"A-HPE, n={n} sigma=1", *holds(1 / (2 * total_gain(steps)), result)
    result = bound("guler", n=n)
    yield f"Güler is ORI-PPA, n={n}", *holds(1 / (4 * total_gain([1] * n)), result)


def long(n=50):
    cases = {"inexact-proximal": {"sigma": "1/2"}, "ori-ppa": {"sigma": "1/2"}}
    for method, parameters in (cases | {"iappa2": {"eps": "1/k^2"}}).items():
        result = bound(method, n=n, digits=12, **parameters)
        yield f"{method}, n={n}", result.digits >= 12, result


def holder(n=20):
    for method in ("holder-ssep", "greedy"):
        result = bound(method, n=30, on="holder", p=0)
        yield f"Theorem 4.2, {method} n=30", *holds(1 / vp.sqrt(62), result)
    for p in ("1/4", "1/3", "1/2", "3/4"):
        for method in ("gradient", "inexact-ogm"):
            result = bound(method, n=n, on="holder", p=p)
            both = result.restriction is not None and result.restriction.digits >= 20
            yield f"both programs, {method} n={n} p={p}", both and result.digits >= 20, result
        yield f"Theorem 4.3, p={p}", result.upper < vp.HolderSmooth(1, p).ogm_bound(n), result


def design(n=10):
    for q in ("0", "1/4", "1/2", "3/4", "1"):
        result = vp.design(n=n, on="inexact", q=q, time_limit=TIME_LIMIT).result
        greedy = bound("greedy", n=n, on="inexact", q=q, digits=12)
        agrees = greedy.digits >= 12 and abs(result.upper / greedy.upper - 1) < 1e-8
        yield f"design is greedy, n={n} q={q}", agrees, result
    for sigma in SIGMAS:
        result = vp.design_proximal(irregular(n), sigma, time_limit=TIME_LIMIT).result
        value = (1 + sigma) / (4 * total_gain(irregular(n)))
        agrees = result.digits >= 20 and abs(result.upper / value - 1) < Fraction(1, 10**19)
        yield f"design is ORI-PPA, n={n} sigma={sigma}", agrees, result
    for q in ("0", "1/2", "1"):
        result = vp.design(n=200, on="inexact", q=q).result
        yield f"design, n=200 q={q}", result.status == "certified", result


def main(names):
    groups = {group.__name__: group for group in (proximal, long, holder, design)}
    if not set(names) <= groups.keys():
        sys.exit(__doc__)
    failed = False
    for name in names or groups:
        started = time.process_time()
        for claim, passed, result in groups[name]():
            seconds, started = time.process_time() - started, time.process_time()
            verdict, failed = "ok" if passed else "FAILED", failed or not passed
            print(f"{verdict:7}{claim:44}{result.digits:3} digits {seconds:6.1f} s", flush=True)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
