"""Certify a folder of SDPA files, and compare with intervals that VSDP published.

    python scripts/sdplib.py FOLDER [--only NAME ...] [--time-limit 120]

FOLDER holds the .dat-s files and, if there is to be a comparison, vsdp-intervals.csv with the
columns problem, lower and upper, rounded to nine digits.
"""

import argparse
import csv
import time
from decimal import Decimal
from pathlib import Path

import verifiedpep as vp

DIGITS = 20


def widened(text, direction):
    """A published bound, moved outwards by one unit of its last digit."""
    bound = Decimal(text)
    return (
        bound + direction * Decimal(1).scaleb(bound.as_tuple().exponent)
        if bound.is_finite()
        else bound
    )


def published(folder):
    table = folder / "vsdp-intervals.csv"
    rows = csv.DictReader(table.read_text().splitlines()) if table.exists() else []
    return {row["problem"]: (widened(row["lower"], -1), widened(row["upper"], 1)) for row in rows}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", help="names of problems")
    parser.add_argument("--time-limit", type=float, default=120)
    options = parser.parse_args()
    intervals, tried, short, disjoint = published(options.folder), 0, [], []
    for path in sorted(options.folder.glob("*.dat-s*")):
        name = path.name.partition(".")[0]
        if options.only and name not in options.only:
            continue
        start = time.perf_counter()
        result = vp.certify(vp.read_sdpa(path), digits=DIGITS, time_limit=options.time_limit)
        seconds = time.perf_counter() - start
        lower, upper = result.to_decimals(DIGITS + 1)
        verdict = "not published"
        if name in intervals:
            low, high = intervals[name]
            overlaps = Decimal(lower) <= high and low <= Decimal(upper)
            verdict = "overlaps VSDP" if overlaps else "DISJOINT FROM VSDP"
            disjoint += [] if overlaps else [name]
        tried += 1
        short += [name] if result.status == "partial" else []
        print(
            f"{name:9} {result.status:10} {result.digits:4} digits {seconds:6.1f} s  "
            f"[{lower}, {upper}]  {verdict}",
            flush=True,
        )
    print(f"{tried - len(short)} of {tried} have {DIGITS} digits or a proved status. Not: {short}")
    print(f"Disjoint from VSDP: {disjoint}")


if __name__ == "__main__":
    main()
