"""`Results`: the door to a folder of results."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Self

from pastune.errors import InputError
from pastune.results import migrations
from pastune.results.cells import StoredCells
from pastune.results.elites import Elites, elites_of_record, elites_path, read_elites, with_digests
from pastune.results.finals import StoredFinals
from pastune.results.folder_settings import FolderDefaults, ProtocolAndMeasure
from pastune.results.metric_values import StoredMetrics
from pastune.results.runs import StoredRuns
from pastune.results.runs_table import (
    RUNS_FILE,
    TRAJECTORIES_FILE,
    DataTable,
    runs_table,
    trajectories_table,
    write_runs_table,
)
from pastune.results.starts import StoredStarts
from pastune.results.store import FILE_NAME, Store
from pastune.results.studies import StoredStudies
from pastune.results.tuning_records import latest_by_operator
from pastune.results.tunings import StoredTunings


class Results:
    """An open folder of results, to be used in a `with` block. It hands out typed records.

    Whatever format the folder has, it is seen in the current one. Opened for writing, it is
    migrated; opened for reading, a temporary copy is, and the folder's store stays as it was.

    Attributes:
        folder: Its path.
        runs: Every finished run, by its key.
        finals: The series of runs that its tables show.
        metrics: The values of the metrics that were asked for.
        tunings: Its tunings, with their checkpoints and ablations.
        starts: The starts that it goes on with.
        studies: The studies that were tuned in it.
    """

    def __init__(self, folder: Path, writable: bool = False) -> None:
        """Opens the folder. A `writable` one is made if need be.

        Raises:
            InputError: If it has no results to read, or its store is not one of this pastune.
        """
        if not writable and not (folder / FILE_NAME).is_file():
            raise InputError(
                f"{folder}: there are no results here; give the --out folder of `pastune irace`, "
                "`final` or `run`"
            )
        self.folder = folder
        self._store = store = Store(folder)
        try:
            version = migrations.stored_format(store)
            if version < migrations.FORMAT_VERSION:
                if not writable:
                    store.switch_to_copy()
                migrations.migrate(store)
        except BaseException:
            store.close()
            raise
        self._unknown_columns = () if writable else migrations.columns_unknown_to(version)
        self.runs = StoredRuns(store)
        cells = StoredCells(store)
        self.finals = StoredFinals(store, self.runs, cells)
        self.metrics = StoredMetrics(store)
        self.tunings = StoredTunings(store, cells)
        self.starts = StoredStarts(store, self.runs)
        self.studies = StoredStudies(store, cells)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._store.close()

    @property
    def defaults(self) -> FolderDefaults:
        return self._store.get("defaults", FolderDefaults) or FolderDefaults()

    def transaction(self) -> AbstractContextManager[None]:
        """What is stored in the block is stored whole or not at all, with no other writer."""
        return self._store.transaction()

    def require_protocol_and_measure(
        self, protocol_and_measure: ProtocolAndMeasure, replaces_single_run: bool = False
    ) -> None:
        """Raises InputError if the folder holds results of another protocol or measure."""
        held = self.finals.protocol_and_measure("final") | {
            each.protocol_and_measure for each in self.tunings.with_copies()
        }
        if not replaces_single_run:
            held |= self.finals.protocol_and_measure("run")
        for own in held:
            if difference := own.difference(protocol_and_measure):
                term, own_value, asked = difference
                raise InputError(
                    f"{self.folder} holds results of the {term} {own_value}, which do not compare "
                    f"with {asked}; give another --out, or --{term} {own_value}"
                )

    def write_tables(self, with_seconds: bool = True) -> DataTable:
        """Writes runs.csv and trajectories.csv from the finals, and returns the first."""
        with self.transaction():  # of two commands on one folder, the later one writes last
            series = self.finals.series()
            table = runs_table(series, self.runs, self.metrics.all())
            write_runs_table(self.folder / TRAJECTORIES_FILE, trajectories_table(series))
            left_out = [*self._unknown_columns, *([] if with_seconds else ["seconds"])]
            write_runs_table(self.folder / RUNS_FILE, table, without=left_out)
        return table


@contextmanager
def results_if_any(folder: Path | None) -> Iterator[Results | None]:
    """Opens the folder for reading, or yields None if there is none or it has no results yet."""
    if folder is None or not (folder / FILE_NAME).is_file():
        yield None
    else:
        with Results(folder) as results:
            yield results


def elites_in(place: Path) -> dict[str, Elites]:
    """The elites of a tuning's folder, or of an elites.json, by operator.

    The file goes before the folder's records, since it is what the user sees and may have edited.

    Raises:
        InputError: If the file or the folder's store is damaged.
    """
    with results_if_any(place) as results:
        records = latest_by_operator(results.tunings.own() if results else [])
    if not (path := elites_path(place)).is_file():
        return {name: elites_of_record(record, name) for name, record in records.items()}
    listed = read_elites(path)
    for name, record in records.items():
        if name in listed and listed[name].configurations == record.elites_of(name):
            listed[name] = with_digests(listed[name], record)
    return listed
