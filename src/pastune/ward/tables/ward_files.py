"""An instance on disk: a folder of CSV files, a workbook, or a file in the benchmark's format."""

from collections.abc import Collection
from pathlib import Path

from pastune.errors import InputError
from pastune.formats.benchmark_text import format_benchmark_format
from pastune.formats.file_kinds import asks_for_workbook, csv_files_in, table_named_by
from pastune.formats.spreadsheet import csv_layouts, format_csv, read_rows_text
from pastune.problem.instance import Instance
from pastune.support.notices import counted, notice, some
from pastune.support.outputs import protect_input, require_replaceable, write_file
from pastune.ward.tables.header_tables import read_table
from pastune.ward.tables.recognition import BENCHMARK_INSTANCE, ward_table, ward_workbook
from pastune.ward.tables.ward_rows import rows_of
from pastune.ward.tables.ward_sheets import COLUMNS, REQUIRED_TABLES, instance_from
from pastune.ward.tables.workbook.reading import WorkbookFile
from pastune.ward.tables.workbook.writing import format_workbook
from pastune.ward.ward import Ward, as_ward


def read_ward(path: Path) -> Ward:
    """Reads a folder of CSV files, or a workbook. Raises InputError if it has a mistake."""
    if path.is_dir():
        return read_csv_folder(path)
    protect_input(path, "instance")
    return read_ward_workbook(path)


def read_csv_folder(folder: Path) -> Ward:
    """Reads a ward from its CSV files. Raises InputError if one is missing or wrong."""
    files = _table_files(folder)
    if missing := _missing(files):
        raise InputError(
            f"{folder}: {missing}.csv is missing; an instance folder holds departments.csv, "
            "rooms.csv and patients.csv"
        )
    tables = {}
    for name, file in files.items():
        protect_input(file, "instance")
        text, is_required = read_rows_text(file), name in REQUIRED_TABLES
        is_empty_sheet = _workbook_of(file) and not text.strip()
        if is_required or not is_empty_sheet:
            tables[name] = read_table(
                str(file), csv_layouts(file, text), COLUMNS[name], is_required
            )
    stand_ins = [f"{file.name} as {name}" for name, file in files.items() if _workbook_of(file)]
    if stand_ins:
        notice(
            f"{folder}: reading {some(stand_ins)}.",
            f"{counted(len(stand_ins), 'file')} read under another name",
        )
    if others := [file.name for file in csv_files_in(folder) if file not in files.values()]:
        notice(f"{folder}: not read as part of the instance: {some(others)}.")
    return instance_from(tables, str(folder), folder.resolve().name)


def _workbook_of(file: Path) -> str:
    """LibreOffice exports the sheet patients of NAME.ods as NAME-patients.csv."""
    return file.stem.rpartition("-")[0]


def _table_files(folder: Path) -> dict[str, Path]:
    """The file of each table that the folder has: patients.csv, or else NAME-patients.csv."""
    candidates = [file for file in csv_files_in(folder) if table_named_by(file) in COLUMNS]
    files = {table_named_by(file): file for file in candidates if not _workbook_of(file)}
    lacking = set(REQUIRED_TABLES) - files.keys()
    stand_ins = [file for file in candidates if table_named_by(file) in lacking]
    workbooks = {_workbook_of(file) for file in stand_ins}
    if len(workbooks) > 1:
        raise InputError(
            f"{folder}: it holds the sheets of several workbooks "
            f"({some([file.name for file in stand_ins])}); give each workbook a folder of its own"
        )
    for file in candidates:
        if _workbook_of(file) in workbooks and files.setdefault(table_named_by(file), file) != file:
            raise InputError(
                f"{folder}: both {files[table_named_by(file)].name} and {file.name} could be its "
                f"{table_named_by(file)}; move one of them away"
            )
    return {name: files[name] for name in COLUMNS if name in files}


def read_ward_workbook(path: Path) -> Ward:
    """Reads a ward from a workbook's sheets. Raises InputError if one is missing or wrong."""
    book = WorkbookFile(path)
    titles = {title.strip().lower(): title for title in book.titles}
    if missing := _missing(titles):
        raise InputError(
            f"{path}: the sheet {missing} is missing; name the sheets departments, rooms and "
            f"patients (it has {some(book.titles)})"
        )
    read = {name: titles[name] for name in COLUMNS if name in titles}
    tables = {}
    for name, title in read.items():
        is_required = name in REQUIRED_TABLES
        if is_required or not book.is_empty(title):
            tables[name] = read_table(
                book.place(title), [book.read(title)], COLUMNS[name], is_required
            )
    others = [title for title in book.titles if title not in read.values()]
    if ignored := [title for title in others if not book.is_empty(title)]:
        notice(f"{path}: ignoring the sheet {some(ignored)}.")
    return instance_from(tables, str(path), path.stem)


def _missing(names: Collection[str]) -> str | None:
    return next((name for name in REQUIRED_TABLES if name not in names), None)


def write_instance(instance: Instance, path: Path) -> None:
    """Writes an .xlsx workbook, a folder of CSV files if `path` has no suffix, or else the
    benchmark's format. Raises InputError if that would replace an input or another kind of file."""
    if path.suffix.lower() == ".csv":
        raise InputError(f"--out {path}: an instance in CSV is a folder; leave out the .csv")
    if asks_for_workbook(path):
        write_ward_workbook(instance, path)
    elif path.suffix and not path.is_dir():
        ward = as_ward(instance)
        if ward.state.wishes or ward.listing.urgency or ward.listing.latest_admission:
            notice(
                "The benchmark's format has no wishes, urgency or latest_admission; they are lost."
            )
        write_file(path, format_benchmark_format(instance), BENCHMARK_INSTANCE)
    else:
        write_csv_folder(instance, path)


def csv_files_of(instance: Instance, folder: Path) -> dict[str, str]:
    """The text of each CSV file that `folder` needs to hold the instance, by the table's name."""
    return {
        name: format_csv(rows, for_excel=True)
        for name, rows in rows_of(as_ward(instance)).items()
        # An earlier instance's closures and wishes must not linger.
        if len(rows) > 1 or (folder / f"{name}.csv").exists()
    }


def write_csv_folder(instance: Instance, folder: Path) -> None:
    """Writes all of the instance's tables, or none if one of them may not be replaced."""
    tables = csv_files_of(instance, folder)
    for name, file in (_table_files(folder) if folder.is_dir() else {}).items():
        if _workbook_of(file):  # the new file would silently take its place
            raise InputError(f"{file}: it holds this folder's {name}; choose another --out")
    for name in tables:
        require_replaceable(folder / f"{name}.csv", ward_table(instance, name))
    for name, text in tables.items():
        write_file(folder / f"{name}.csv", text, ward_table(instance, name))


def write_ward_workbook(instance: Instance, path: Path) -> None:
    """Writes the instance's tables as the sheets of an .xlsx workbook."""
    write_file(path, format_workbook(rows_of(as_ward(instance)), path), ward_workbook(instance))
