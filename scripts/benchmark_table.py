"""Measure how `verifiedpep table` scales: with its workers, and with the size of its grid.

    python scripts/benchmark_table.py [--cells 200] [--repeats 1]

Run it on an idle machine with at least two cores. Times are of whole processes, start-up
included. Memory is the peak resident size of the caller and of its largest worker. Unix only.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

CLAIM = "max(1/(2*n*h+1), (1-h)^(2*n))/2"


def sweep(n: int, cells: int, jobs: int) -> None:
    """Run one table in this process, and print the two peaks in kB."""
    import verifiedpep as vp

    with tempfile.TemporaryDirectory() as folder:
        h = f"1.5/{cells}..1.5:1.5/{cells}"
        table = vp.table("gradient", n=n, h=h, claim=CLAIM, store=folder, jobs=jobs, progress=False)
        table.save(Path(folder) / "table.csv")
    if any(row.verdict not in ("agrees", "proved") for row in table):
        sys.exit(table.summary)
    unit = 1024 if sys.platform == "darwin" else 1
    parties = resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN
    print(*(resource.getrusage(who).ru_maxrss // unit for who in parties))


def measure(n: int, cells: int, jobs: int) -> float:
    """Cells per second."""
    started = time.perf_counter()
    command = [sys.executable, __file__, "--one", str(n), str(cells), str(jobs)]
    peaks = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.split()
    rate = cells / (time.perf_counter() - started)
    caller, worker = (int(peak) / 1024 for peak in peaks)
    print(
        f"n={n}, {cells} cells, {jobs} worker(s): {rate:.1f} cells/s; "
        f"caller {caller:.1f} MB, worker {worker:.1f} MB",
        flush=True,
    )
    return rate


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cells", type=int, default=200)
    parser.add_argument("--repeats", type=int, default=1, help="the best run of each kind counts")
    parser.add_argument("--one", type=int, nargs=3, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.one:
        sweep(*options.one)
        return
    runs = [[measure(10, options.cells, jobs) for jobs in (1, 2)] for _ in range(options.repeats)]
    one, two = map(max, zip(*runs, strict=True))
    print(f"Two workers give {two / one:.2f} times the cells per second of one.")
    for cells in (options.cells // 4, options.cells * 4):
        measure(1, cells, 2)


if __name__ == "__main__":
    main()
