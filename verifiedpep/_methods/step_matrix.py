"""The triangular matrix of a fixed-step method, from lists, an array, a formula or a CSV file."""

import csv
import os
import re
from typing import Any

from verifiedpep._check.certificate import Setting
from verifiedpep._errors import InputError, shown
from verifiedpep._exact.formula import Formula
from verifiedpep._exact.graph import Exact
from verifiedpep._exact.numbers import is_zero
from verifiedpep._files import PathLike, read_text
from verifiedpep._limits import MAX_STEPS
from verifiedpep._methods.parameters import Values, as_list, read_number

_MAX_FILE_BYTES = 64 << 20
_DECIMAL_COMMA = re.compile(r"[+-]?[0-9]*,[0-9]+([eE][+-]?[0-9]+)?")
_ACCOUNTING = re.compile(r"\([0-9.,]+\)")
#: A comment, though not a spreadsheet's #N/A, or the line by which it names its delimiter.
_REMARK = re.compile(r'[ "]*(#(?![A-Z])|sep=)')


def load_matrix(value: Any) -> Any:
    """The rows in the file, if the value names one; else the value."""
    is_name = isinstance(value, str) and not value.lstrip().startswith("[")
    return _read_csv(value) if is_name or isinstance(value, os.PathLike) else value


def read_matrix(value: Any, earlier: Values) -> Setting:
    """Rows 1 to n, of 1 to n entries. What stands above the diagonal must be 0."""
    if isinstance(value, str):
        value = Formula(value)(earlier.variables())
    rows, n = as_list(value), earlier.n
    if rows is None:
        raise InputError(f"Expected a list of rows, or the name of a CSV file, not {shown(value)}.")
    if len(rows) == n + 1:  # Row 0, for x_0, may be there if it holds no step.
        first = as_list(rows[0])
        if first is not None and all(is_zero(read_number(x, earlier)) for x in first):
            rows = rows[1:]
    if len(rows) != n:
        raise InputError(f"The matrix has the wrong length: it has {len(rows)} rows, and n = {n}.")
    return [_triangular(row, i, earlier) for i, row in enumerate(rows, 1)]


def _triangular(row: object, i: int, earlier: Values) -> Setting:
    items = as_list(row)
    if items is None:
        raise InputError(f"Row {i} must be a list, as in [[1], [1, 3/2]].")
    if len(items) < i:
        raise InputError(f"Row {i} has the wrong length: it needs {i} entries, not {len(items)}.")
    entries = [read_number(item, earlier) for item in items]
    for column, entry in enumerate(entries[i:], i + 1):
        if not is_zero(entry):
            raise InputError(
                f"Row {i}, column {column} is above the diagonal and is not 0. The matrix must be "
                "lower triangular, and commas cannot both part the entries and mark decimals."
            )
    return list(entries[:i])


def _read_csv(path: PathLike) -> list[list[Exact]]:
    """Cells are parted by semicolons, tabs, commas or spaces: the first that the file has.

    Blank lines, comments and the `sep=` line of a spreadsheet are skipped.
    """
    lines = {
        place: line
        for place, line in enumerate(read_text(path, _MAX_FILE_BYTES).split("\n"), 1)
        if line.strip(' \t;,"') and not _REMARK.match(line)
    }
    if not 1 <= len(lines) <= MAX_STEPS:
        raise InputError(f"{path} has {len(lines)} rows. It needs 1 to the limit of {MAX_STEPS}.")
    marks = (mark for mark in ";\t," if any(mark in line for line in lines.values()))
    delimiter = next(marks, " " if len(lines) > 1 else ",")
    rows = []
    for place, line in lines.items():
        try:
            rows.append(_read_row(line, delimiter))
        except (InputError, csv.Error) as error:
            raise InputError(f"{path}, line {place}: {error}") from None
    return rows


def _read_row(line: str, delimiter: str) -> list[Exact]:
    reader = csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True, strict=True)
    cells = [cell.strip() for cell in next(reader)]
    while cells and not cells[-1]:
        cells.pop()
    if len(cells) > MAX_STEPS:
        raise InputError(f"The row is too long: the limit is {MAX_STEPS} steps.")
    if "" in cells:
        raise InputError(f"Column {cells.index('') + 1} is empty. Write 0 for no step.")
    return [_read_cell(cell) for cell in cells]


def _read_cell(cell: str) -> Exact:
    if _ACCOUNTING.fullmatch(cell):
        raise InputError(f"{shown(cell)} may stand for a negative number. Write it with its sign.")
    # A comma that is left inside a cell parts nothing, so it marks decimals.
    return Formula(cell.replace(",", ".") if _DECIMAL_COMMA.fullmatch(cell) else cell).number()
