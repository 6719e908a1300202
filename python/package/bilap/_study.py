"""Studies."""

import csv
import json
import os
import re
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from . import _native
from ._doubts import BilapWarning
from ._drawing import Chart
from ._keywords import COEFFICIENTS, MOST_THREADS, as_text, given, is_list
from ._parts import Parts

TEXT_COLUMNS = {"mesh", "element", "problem", "data", "message", "version", "machine", "own_preconditioner"}


class Results(list[dict[str, Any]]):
    """A study's rows, with its plots."""

    figures: dict[str, list[Chart]]
    """The panels of each kind of plot, by the name of its file, such as ``"iterations"``."""


def study(
    file: str | os.PathLike[str] | None = None, *, out: str | os.PathLike[str] | None = None, **keys: Any
) -> Results:
    """Run every combination of some options, and return a row for each run. ``pandas.DataFrame`` takes them.

    A run that fails is no error: its row has a `status` and a `message`.

    Parameters
    ----------
    file
        A study file.
    out
        A folder for the results, tables and plots. A later call resumes there, as after Ctrl-C.
    **keys
        In place of a file, its keys. A list is a sweep, and a tuple is one element or one point:
        ``mesh=["square:16", "square:32"], eps="1..1e-4", element=(2, 2, 3)``. ``amg`` may map a recipe's
        fields to lists. A NumPy array for a coefficient has its values on the cells.

        A `mesh` may be a `Mesh`, and a `load` a function, with another as `exact`. A `mass_inverse`,
        `norm_inverse` or `hybrid_inverse` is an operator, a function that makes one from a run's
        `Discretization` and ε, or None for bilap's. For any of these, a mapping is a sweep with your names.
        A run with a function or an operator is repeated in every call.

    Returns
    -------
    Results
        A list of the rows of ``results.csv``, with numbers as numbers, and None for an empty cell.
    """
    if (file is None) == (not keys):
        raise ValueError("a study takes a file or the keys of one, and not both")
    keys = given(keys)
    threads = _most_threads(keys.get("threads"))
    parts = Parts.take_from(keys, threads)
    if isinstance(keys.get("amg"), Mapping):
        keys |= {f"amg.{name}": value for name, value in keys.pop("amg").items()}
    text = "".join(f"{json.dumps(name)} = {_as_toml(name, value)}\n" for name, value in given(keys).items())
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        folder = Path(scratch if out is None else out)
        plots, unlisted = json.loads(_native.run_study(file, text, parts, folder, threads))
        with open(folder / "results.csv", encoding="utf-8", newline="") as table:
            rows = csv.DictReader(table)
            results = Results({name: _read(name, cell) for name, cell in row.items()} for row in rows)
    if unlisted:
        warnings.warn(unlisted, BilapWarning, stacklevel=2)
    results.figures = {kind: [Chart._of(one) for _, row in rows for one in row] for kind, rows in plots}
    return results


def _most_threads(listed: Any) -> int | None:
    """Return the most that a run has, which bounds all other work. The study refuses a bad count."""
    texts = [as_text("threads", one) for one in (listed if is_list(listed) else [listed]) if one is not None]
    is_plain = texts and all(text.isdecimal() and 1 <= int(text) <= MOST_THREADS for text in texts)
    return max(map(int, texts)) if is_plain else None


def _as_toml(name: str, value: Any) -> str:
    is_one = isinstance(value, tuple) and name in ("element", "point_load", "probe")
    is_one |= isinstance(value, np.ndarray) and name in COEFFICIENTS
    if is_list(value) and not is_one:
        is_point = name == "probe" and not any(is_list(item) or isinstance(item, str) for item in value)
        items = [value] if is_point else value
        return f"[{', '.join(json.dumps(as_text(name, item), ensure_ascii=False) for item in items)}]"
    text = as_text(name, value)
    return text if isinstance(value, bool) else json.dumps(text, ensure_ascii=False)


def _read(column: str, cell: str) -> Any:
    if re.match(r"'\s*[=+\-@]", cell):
        # The apostrophe only keeps a spreadsheet from running the text.
        return cell[1:]
    if cell == "" or column in TEXT_COLUMNS:
        return cell or None
    if cell in ("true", "false"):
        return cell == "true"
    for kind in (int, float):
        try:
            return kind(cell)
        except ValueError:
            continue
    return cell
