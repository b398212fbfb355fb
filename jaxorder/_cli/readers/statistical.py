"""Stata, SPSS and SAS files, with their value labels and missing codes. The header is row 0."""

import importlib.util
import io
import re
from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np

from ..._data.tables.frames import labelled
from ..messages import Refusal
from . import grid
from .grid import Row, Sheet
from .request import Request

# The program, its reader in pyreadstat, and how its files start.
_FORMATS = [
    ("Stata", "read_dta", rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01"),
    ("SPSS", "read_sav", rb"\$FL[23]@"),
    ("SPSS", "read_por", rb".{40}ASCII SPSS PORT FILE"),
    ("SAS", "read_sas7bdat", rb"\x00{12}\xc2\xea\x81\x60"),
    ("SAS", "read_xport", rb"HEADER RECORD\*{7}LIB"),
]


def sheet(content: bytes, request: Request) -> Sheet | None:
    """Read the file, or return None if it is from none of these programs."""
    for program, reader, start in _FORMATS:
        if re.match(start, content, re.DOTALL):
            names, columns = _read(program, reader, content, request)
            return Sheet(partial(_rows, names, columns))
    return None


def _read(program: str, reader: str, content: bytes, request: Request) -> tuple[list, dict]:
    """Return the names of all the columns, and the cells of the wanted ones."""
    if not importlib.util.find_spec("pyreadstat"):
        advice = 'in the project\'s folder, run: pip install ".[readstat]"'
        raise Refusal(f"{program} files need the readstat extra; {advice}")
    import pyreadstat

    encoding = {"encoding": request.encoding} if request.encoding and reader != "read_por" else {}
    read = partial(getattr(pyreadstat, reader), output_format="dict", **encoding)
    try:
        _, about = read(io.BytesIO(content), metadataonly=True)
        grid.require_rows_within_limit(about.number_rows or 0)
        if not (wanted := list(filter(request.wants, about.column_names))):
            return about.column_names, {}
        columns, _ = read(io.BytesIO(content), usecols=wanted, row_limit=grid.MAX_ROWS + 1)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError, OverflowError) as e:
        advice = "; set --encoding" if "encod" in str(e) or "codec" in str(e) else ""
        raise Refusal(f"the {program} file cannot be read ({e}){advice}") from None
    for name, cells in columns.items():
        labels = about.variable_value_labels.get(name, {})
        columns[name] = _cells(cells, labels, about.readstat_variable_types[name] == "float")
    return about.column_names, columns


def _cells(cells: list[object], labels: Mapping[float | str, str], is_single: bool) -> list[object]:
    """Attach value labels to numeric codes, and restore single precision. Text is left as it is."""
    meanings: dict[object, object] = {
        code: labelled(code, text) for code, text in labels.items() if not isinstance(code, str)
    }
    return [
        meanings.get(cell, np.float32(cell) if is_single and type(cell) is float else cell)
        for cell in cells
    ]


def _rows(names: list[str], columns: dict[str, list]) -> Iterator[Row]:
    yield 0, names
    unwanted = [None] * max(map(len, columns.values()), default=0)
    yield from enumerate(zip(*(columns.get(name, unwanted) for name in names), strict=True), 1)
