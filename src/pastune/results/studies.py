"""The study that a tuning leaves in its folder, with the content of its instances and starts."""

import ntpath
import os
import posixpath
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple

from pastune.formats.packing import pack_instance, pack_schedule, unpack_instance, unpack_schedule
from pastune.problem.instance import Instance
from pastune.problem.schedule import Population
from pastune.results.cells import CellDocument, StoredCells
from pastune.results.store import Store
from pastune.runs.run import Cell


class RecordedStart(NamedTuple):
    """A start that the user gave, as it was when pastune read it."""

    name: str  # how messages call it
    path: str
    schedules: Population
    is_population: bool  # and not one schedule, of which the run makes copies
    cell: Cell | None = None  # that of the run which made the population, if it is known


class StudyInputs(NamedTuple):
    """What a study's paths held when it was tuned."""

    instances: dict[str, Instance]  # as planned, by the path or name that the study has for each
    starts: dict[str, RecordedStart]  # by the instance's name


@dataclass(frozen=True)
class _StartDocument:
    name: str
    path: str
    schedules: str  # the digest of a blob
    count: int
    is_population: bool
    cell: CellDocument | None


@dataclass(frozen=True)
class StoredStudy:
    """A study as it was when its folder lay at `home`.

    Attributes:
        content: What a study file would hold, with absolute paths.
        home: Where the folder was, if that is known.
        instances: With `starts`, what `StoredStudies.inputs_of` reads. Formats 1 to 5 have none.
    """

    content: dict[str, Any]
    home: str | None
    instances: dict[str, str] = field(default_factory=dict)
    starts: dict[str, _StartDocument] = field(default_factory=dict)

    def locate(self, text: str, folder: Path) -> str:
        """Where a file of the study is now that its folder is at `folder`.

        A project may have been moved, renamed or copied as a whole, also to another system. So this
        is the place that lies from the folder as the file once did, if there is a file there, and
        else the old place.
        """
        here, file, places = folder.absolute(), Path(text), []
        system = ntpath if PureWindowsPath(text).drive else posixpath
        if self.home and Path(self.home) != here:
            with suppress(ValueError):  # they lay on different drives
                steps = system.relpath(text, self.home).split(system.sep)
                places = [Path(os.path.normpath(here.joinpath(*steps)))]
        elif not self.home and not file.exists():  # the longest tail of the path is the likeliest
            steps = text.split(system.sep)
            tails = [Path(*steps[first:]) for first in range(1, len(steps))]
            places = [above / tail for tail in tails for above in (here, *here.parents)]
        found = next((place for place in places if place.exists()), None)
        return text if not found or (file.exists() and found.samefile(file)) else str(found)


def is_stored_path(text: str) -> bool:
    """Is it a path of any system, and not the name of an instance? Stored paths are absolute."""
    return text.startswith("/") or PureWindowsPath(text).is_absolute()


class StoredStudies:
    def __init__(self, store: Store, cells: StoredCells) -> None:
        self._store, self._cells = store, cells

    def whole(self) -> StoredStudy | None:
        """All that has been tuned in the folder, as one study for the finals."""
        return self._store.get("study", StoredStudy)

    def of_tuning(self, name: str) -> StoredStudy | None:
        """The study under which that tuning was made, or failing that the whole."""
        return self._store.get(f"study of/{name}", StoredStudy) or self.whole()

    def set_whole(self, content: dict[str, Any], inputs: StudyInputs) -> None:
        instances = {
            source: self._store.add_blob(pack_instance(instance))
            for source, instance in inputs.instances.items()
        }
        starts = {name: self._document(start) for name, start in inputs.starts.items()}
        self._store.put("study", StoredStudy(content, self._home, instances, starts))

    def set_of_tuning(self, name: str, content: dict[str, Any]) -> None:
        """Its instances and starts are kept as the tuning's cells."""
        self._store.put(f"study of/{name}", StoredStudy(content, self._home))

    def inputs_of(self, study: StoredStudy) -> StudyInputs:
        """The instances and starts that were stored with this study."""
        instances = {
            source: unpack_instance(self._store.blob(blob))
            for source, blob in study.instances.items()
        }
        starts = {name: self._start(document) for name, document in study.starts.items()}
        return StudyInputs(instances, starts)

    def own_start(self, key: str) -> RecordedStart | None:
        """The population that a command first took from this very folder as its start."""
        document = self._store.get(f"own start/{key}", _StartDocument)
        return self._start(document) if document else None

    def keep_own_start(self, key: str, start: RecordedStart) -> None:
        self._store.put(f"own start/{key}", self._document(start))

    @property
    def _home(self) -> str:
        return str(self._store.folder.absolute())

    def _document(self, start: RecordedStart) -> _StartDocument:
        return _StartDocument(
            start.name,
            start.path,
            self._store.add_blob(pack_schedule(start.schedules)),
            len(start.schedules),
            start.is_population,
            self._cells.document(start.cell) if start.cell else None,
        )

    def _start(self, document: _StartDocument) -> RecordedStart:
        return RecordedStart(
            document.name,
            document.path,
            unpack_schedule(self._store.blob(document.schedules)).reshape(document.count, -1),
            document.is_population,
            self._cells.cell(document.cell) if document.cell else None,
        )
