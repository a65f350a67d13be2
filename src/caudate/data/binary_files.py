"""Spreadsheets and NWB files."""

import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from caudate.core.errors import InputError, look_up
from caudate.data.sheet import Sheet, check_size, from_grid, matches

LARGEST_FILE = 2 * 2**30


def best_tables(
    sheets: dict[str, Sheet], wanted: Sequence[str], table: str | None
) -> dict[str, Sheet]:
    """The table asked for, or else those that have the most of the wanted columns."""
    if table is not None:
        return {table: look_up("table", table, sheets)}
    scores = {name: matches(sheet.cells, wanted) for name, sheet in sheets.items()}
    return {name: sheet for name, sheet in sheets.items() if scores[name] == max(scores.values())}


def read_spreadsheet(path: Path, wanted: Sequence[str], table: str | None) -> list[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                if sum(member.file_size for member in archive.infolist()) > LARGEST_FILE:
                    raise InputError(
                        f"{path} unpacks to more than the limit of {LARGEST_FILE >> 30} GiB"
                    )
        with CalamineWorkbook.from_path(path) as book:
            grids = {
                name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
                for name in book.sheet_names
            }
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(f"{path} cannot be read as a spreadsheet: {error}") from None

    sheets, faults = {}, []
    for name, grid in grids.items():
        try:
            sheets[name] = from_grid(
                f"{path}, sheet {name}", pd.DataFrame(grid, dtype=object), wanted
            )
        except InputError as fault:
            # A sheet of notes need not be a table, but a sheet of trials must not be lost.
            if any(matches(row, wanted) > 1 for row in grid[:200]) and table in (None, name):
                raise
            faults.append(fault)
    if not sheets:
        raise faults[0] if faults else InputError(f"{path} is empty")
    chosen = best_tables(sheets, wanted, table)
    for name, sheet in chosen.items():
        sheet.parts = {"sheet": name} if len(chosen) > 1 else {}
    if len(grids) > 1:
        next(iter(chosen.values())).notes.append(
            f"read {len(chosen)} of {len(grids)} sheets: {', '.join(chosen)}"
        )
    return list(chosen.values())


def read_nwb(path: Path, table: str | None) -> list[Sheet]:
    """An NWB file is HDF5, and its trial table is a group of equal-length datasets."""
    import h5py

    try:
        with h5py.File(path, "r") as file:
            tables = dict(file.get("intervals", {}))
            if not tables:
                raise InputError(f"{path} has no trial table")
            group = look_up(f"table in {path}", table or "trials", tables)
            length = len(group["id"])
            check_size(str(path), length)
            names = [_text(name) for name in group.attrs["colnames"]]
            # A column with an index holds a list for each trial.
            plain = (
                n
                for n in names
                if f"{n}_index" not in group
                and group[n].shape == (length,)
                and not group[n].dtype.names
            )
            cells = pd.DataFrame({name: _column(group[name][()]) for name in plain})
            subject = file.get("general/subject/subject_id")
            if subject is not None and not matches(cells, ["subject"]):
                cells.insert(0, "subject", _text(subject[()]))
    except (OSError, KeyError) as error:
        raise InputError(f"{path} cannot be read as an NWB file: {error}") from None
    return [Sheet.numbered(str(path), cells)]


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _column(values: np.ndarray[Any, Any]) -> Any:
    return [_text(value) for value in values] if values.dtype.kind in "OS" else values
