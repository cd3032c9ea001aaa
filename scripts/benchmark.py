"""Race verifiedpep against Clarabel, SCS and PEPit: whole processes, one at a time, on Linux.

Our time is that of `verifiedpep bound`, from its start to a written certificate. The direct peers
only load a sparse SDP that was written beforehand (see peers.py). A peer's digits are those on
which it agrees with our interval. A peer is stopped once it has lost by the target ratio.

It prints a Markdown table as it goes, and exits with 1 if a target is missed.
"""

import argparse
import json
import math
import os
import resource
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, replace
from fnmatch import fnmatch
from fractions import Fraction
from pathlib import Path

# A child's peak memory counts from its parent's, so this process imports nothing large.
OURS = [sys.executable, "-m", "verifiedpep"]
PEER = [sys.executable, str(Path(__file__).with_name("peers.py"))]
PEERS = {"clarabel": "Clarabel", "scs": "SCS", "pepit": "PEPit"}
FIGURE = Path(__file__).parent.parent / "docs" / "figures" / "scaling.png"
HORIZONS = (12, 25, 50, 100, 200)
#: Seconds before the cap at which our search is told to stop, to write what it has.
MARGIN = 3


@dataclass(frozen=True)
class Row:
    problem: str
    digits: int
    #: How many times longer the rival should take. Without a ratio, no peer runs.
    ratio: float | None = None
    rival: str = "clarabel"
    #: Another problem, to be solved by the rival alone.
    rival_problem: str | None = None
    ahead_of_scs: bool = False
    megabytes: float = math.inf
    certificate_megabytes: float = math.inf
    #: The row that may be up to 30 times faster than this one.
    baseline: str | None = None

    @property
    def wants_quick_check(self):
        """Rows that are only points of a series, or only race PEPit, have no such target."""
        return self.megabytes < math.inf or (self.ratio is not None and self.rival == "clarabel")


def all_rows():
    rows = {f"gradient-{n}": Row(f"gradient n={n} h=3/2", 30) for n in HORIZONS}
    rows["gradient-50"] = replace(rows["gradient-50"], ratio=4, megabytes=500)
    rows["gradient-100"] = replace(rows["gradient-100"], ratio=20, megabytes=1e3, ahead_of_scs=True)
    for name, problem in {
        "fgm-100": "fast-gradient n=100",
        "ogm-100": "optimized-gradient n=100",
        "optimal-step-100": "gradient n=100 h=optimal",
        "strongly-convex-100": "gradient n=100 h=3/2 mu=1/100",
        "silver-63": "gradient n=63 h=silver",
        "ori-ppa-50": "ori-ppa n=50 sigma=1/2",
    }.items():
        rows[name] = Row(problem, 20, ratio=10)
    for name, problem in {
        "norm-fgm-last": "fast-gradient n={} output=primary criterion=gradient",
        "norm-fgm-best": "fast-gradient n={} output=primary criterion=best-gradient",
        "norm-mfgm-best": "modified-fast-gradient n={} criterion=best-gradient",
    }.items():
        rows[f"{name}-100"] = Row(problem.format(100), 20)
        rows[f"{name}-200"] = Row(
            problem.format(200), 20, megabytes=4e3, certificate_megabytes=20, baseline=f"{name}-100"
        )
    rows["long-500"] = Row("gradient n=500 h=1", 12, megabytes=8e3)
    relative = "inexact-proximal n=50 sigma=1/2"
    for name, problem in {
        "proximal-relative": relative,
        "proximal-ori-ppa": "ori-ppa n=50 sigma=1/2",
        "proximal-iappa2": "iappa2 n=50 eps=1/k^2",
    }.items():
        rows[name] = Row(problem, 12, ratio=1, rival="pepit", rival_problem=relative)
    return rows


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float
    stopped: bool
    status: int
    #: The last line of its output, or of its errors if it has none.
    said: str


def limit_memory():
    """Make a process that wants most of the machine fail, rather than disturb the others."""
    most = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") * 3 // 4
    resource.setrlimit(resource.RLIMIT_DATA, (most, most))


def run(command, most):
    """Run a process to its end, or for `most` seconds."""
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        started, stopped = time.perf_counter(), False
        child = subprocess.Popen(
            command, stdout=out, stderr=err, process_group=0, preexec_fn=limit_memory
        )
        try:
            while not (ended := os.wait4(child.pid, os.WNOHANG))[0]:
                if time.perf_counter() - started >= most and not stopped:
                    os.killpg(child.pid, signal.SIGKILL)
                    stopped = True
                time.sleep(0.002)
        except KeyboardInterrupt:
            os.killpg(child.pid, signal.SIGKILL)
            raise
        seconds = most if stopped else time.perf_counter() - started
        child.returncode = os.waitstatus_to_exitcode(ended[1])
        out.seek(0)
        err.seek(0)
        said = (out.read().strip() or err.read().strip()).rpartition("\n")[2]
    return Run(seconds, ended[2].ru_maxrss * 1024 / 1e6, stopped, child.returncode, said)


def blas_share(command, most, folder):
    """The share of processor time in BLAS and LAPACK, sampled by perf in a run of its own."""
    samples = str(folder / "perf.data")
    if run(["perf", "record", "-q", "-F", "199", "-o", samples, "--", *command], most).stopped:
        return "stopped"
    report = ["perf", "report", "-i", samples, "--stdio", "--sort", "dso", "-q"]
    lines = subprocess.run(report, capture_output=True, text=True, check=True).stdout.splitlines()
    ours = [line for line in lines if any(name in line for name in ("blas", "lapack", "mkl"))]
    return f"{sum(float(line.partition('%')[0]) for line in ours):.0f}%"


def agreement(value, answer):
    """The relative digits that a peer is sure to have, given our interval."""
    ends = [float(end) for end in answer["relaxation"]]
    if not all(map(math.isfinite, ends)) or not math.isfinite(value):
        return "unknown"
    error = max(abs(Fraction(value) / Fraction(end) - 1) for end in ends if end)
    digits = max(0, math.floor(-math.log10(max(error, 1e-16))))
    return f"at least {digits}" if answer["digits"] <= digits + 1 else str(digits)


def peer_cell(peer, ours, answer):
    ratio, memory = peer.seconds / ours.seconds, f"{peer.megabytes:.0f} MB"
    if peer.stopped:
        return f"**at least {ratio:.1f}×**: stopped at {peer.seconds:.1f} s, {memory}"
    if peer.status:
        return f"failed after {peer.seconds:.1f} s, {memory}: {peer.said[:60]}"
    digits = f", {agreement(float(peer.said), answer)} digits" if answer else ""
    return f"**{ratio:.1f}×**: {peer.seconds:.1f} s, {memory}{digits}"


def race_peers(row, ours, answer, options, folder):
    """The cell of each peer, and the targets that were missed or could not be shown."""
    names = [name for name in options.peers if not row.rival_problem or name == row.rival]
    if row.ratio is None or not names:
        return {}, []
    data, problem = str(folder / "sdp.npz"), row.rival_problem or row.problem
    subprocess.run([*PEER, "write", data, *problem.split()], check=True)
    lost = math.inf if options.finish else row.ratio * ours.seconds
    targets = {row.rival: row.ratio} | ({"scs": 1} if row.ahead_of_scs else {})
    cells, misses = {}, []
    for name in names:
        peer = run([*PEER, name, data], min(lost, options.most))
        cells[name] = peer_cell(peer, ours, answer if problem == row.problem else None)
        if peer.seconds < targets.get(name, 0) * ours.seconds:
            shown = " (not shown)" if peer.status else ""
            misses.append(f"{targets[name]}× {PEERS[name]}{shown}")
    return cells, misses


def race(row, times, options, folder):
    """The cells of a row, the targets missed, and our time if we got the digits."""
    certificate = folder / "certificate.json"
    command = [*OURS, "bound", *row.problem.split(), "--digits", str(row.digits), "--json"]
    command += ["--certificate", str(certificate)]
    command += ["--time-limit", str(max(options.most - MARGIN, options.most / 2))]
    ours = run(command, options.most)
    cells = {"Time": f"{ours.seconds:.2f} s", "Memory": f"{ours.megabytes:.0f} MB"}
    if ours.status not in (0, 3):
        cause = "stopped" if ours.stopped else f"failed: {ours.said[:60]}"
        return cells | {"Digits": cause}, [f"{row.digits} digits"], None

    answer, size = json.loads(ours.said), certificate.stat().st_size / 1e6
    check = run([*OURS, "check", str(certificate)], options.most)
    cells["Digits"] = str(answer["digits"])
    cells["Check"] = f"{check.seconds:.2f} s ({check.seconds / ours.seconds:.0%})"
    cells["Certificate"] = f"{size:.2f} MB"
    growth = ours.seconds / times[row.baseline] if row.baseline in times else None
    if growth:
        cells["Time"] += f" ({growth:.1f}× N = 100)"
    targets = {
        f"{row.digits} digits": answer["digits"] >= row.digits,
        f"{row.megabytes:.0f} MB": ours.megabytes < row.megabytes,
        "a check that passes": check.status == ours.status,
        "check in a quarter": check.seconds <= ours.seconds / 4 or not row.wants_quick_check,
        "certificate size": size < row.certificate_megabytes,
        "30× N = 100": growth is None or growth <= 30,
    }
    misses = [target for target, met in targets.items() if not met]
    if answer["digits"] < row.digits:  # A ratio would compare the peers with our time limit.
        return cells, misses, None
    if options.profile:
        cells["BLAS"] = blas_share(command, options.most, folder)
    peers, more = race_peers(row, ours, answer, options, folder)
    return cells | {PEERS[name]: cell for name, cell in peers.items()}, misses + more, ours.seconds


def plot_scaling(series, path):
    """Plot time against N. The fit takes the three largest N, where start-up matters least."""
    from matplotlib.figure import Figure

    last = sorted(series)[-3:]
    logs = [math.log(n) for n in last], [math.log(series[n]) for n in last]
    exponent, intercept = statistics.linear_regression(*logs)
    figure = Figure(figsize=(5.5, 3.8), layout="constrained")
    axes = figure.subplots()
    axes.loglog(list(series), list(series.values()), "o", label="whole process")
    fit = [math.exp(intercept) * n**exponent for n in last]
    axes.loglog(last, fit, "--", label=f"fit: $N^{{{exponent:.2f}}}$")
    axes.set_xticks(list(series), list(map(str, series)))
    axes.set_xticks([], minor=True)
    axes.set(xlabel="steps N", ylabel="seconds", title="Gradient method, h = 3/2, 30 digits")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=130)
    print(f"\nFrom N = {last[0]} to {last[-1]}, the time grows as N^{exponent:.2f}.")


def main():
    rows = all_rows()
    parser = argparse.ArgumentParser(description=__doc__, epilog=f"Rows: {', '.join(rows)}.")
    option = parser.add_argument
    option("--only", nargs="+", metavar="ROW", default=["*"], help="names, or 'gradient-*'")
    option("--peers", default=",".join(PEERS), help="some of %(default)s, or none")
    option("--most", type=float, default=600, metavar="SECONDS", help="the cap on each process")
    option("--finish", action="store_true", help="let peers run past the target ratio")
    option("--profile", action="store_true", help="run ours again under perf, for BLAS's share")
    option("--figure", type=Path, default=FIGURE, help="where the gradient-* rows are plotted")
    options = parser.parse_args()
    options.peers = [name for name in options.peers.split(",") if name not in ("", "none")]
    unknown = [name for name in options.peers if name not in PEERS]
    unknown += [only for only in options.only if not any(fnmatch(name, only) for name in rows)]
    if unknown:
        parser.error(f"no such peer or row: {', '.join(unknown)}")

    columns = ["Problem", "Digits", "Time", "Memory", "Check", "Certificate"]
    columns += ["BLAS"] * options.profile + [PEERS[name] for name in options.peers] + ["Missed"]
    print(f"| {' | '.join(columns)} |\n{'|---' * len(columns)}|", flush=True)
    times, missed = {}, False
    for name in dict.fromkeys(n for only in options.only for n in rows if fnmatch(n, only)):
        with tempfile.TemporaryDirectory() as folder:
            cells, misses, seconds = race(rows[name], times, options, Path(folder))
        cells |= {"Problem": f"`{rows[name].problem}`", "Missed": ", ".join(misses)}
        print(f"| {' | '.join(cells.get(column, '') for column in columns)} |", flush=True)
        missed = missed or bool(misses)
        if seconds:
            times[name] = seconds
    series = {n: times[f"gradient-{n}"] for n in HORIZONS if f"gradient-{n}" in times}
    if len(series) >= 3:
        plot_scaling(series, options.figure)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
