"""The tunings of a folder, with their checkpoints and ablations."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from pastune.operators.space import Configuration
from pastune.results.cells import CellDocument, StoredCells
from pastune.results.elites import write_elites
from pastune.results.store import Store
from pastune.results.tuning_records import (
    AblationRecord,
    CheckpointState,
    TuningRecord,
    TuningSetting,
)
from pastune.runs.problem import Problem
from pastune.runs.run import Cell
from pastune.support.files import sha256


@dataclass(frozen=True, kw_only=True)
class _TunedCell(CellDocument):
    """It has the paths too, but only for the command that repeats a failed run."""

    source: str
    start_file: str
    options: tuple[str, ...]


class StoredTunings:
    def __init__(self, store: Store, cells: StoredCells) -> None:
        self._store, self._cells = store, cells

    def own(self) -> list[TuningRecord]:
        """The tunings that were made in this folder, oldest first."""
        return [record for record in self._records() if not record.is_copy]

    def with_copies(self) -> list[TuningRecord]:
        """Those, and the other folders' whose elites ran here. Their names are distinct."""
        stored, records = self._records(), []
        taken = {record.name for record in stored if not record.is_copy}
        for record in stored:
            name = record.name
            while record.is_copy and name in taken:
                name += "-copy"
            taken.add(name)
            records.append(replace(record, setting=replace(record.setting, name=name)))
        return records

    def of_earlier_releases(self) -> list[TuningRecord]:
        """Those that the folder held before format 6, also if others have since replaced them."""
        return list(self._store.all("earlier tuning/", TuningRecord).values())

    def name_of_race(self, operators: Collection[str]) -> str:
        """A race takes the place of an earlier one only if that had the same operators."""
        held = {record.name: record.setting.ranges.keys() for record in self.own()}
        name, number = "race", 1
        while name in held and held[name] != set(operators):
            number += 1
            name = f"race-{number}"
        return name

    def _records(self) -> list[TuningRecord]:
        return list(self._store.all("tuning/", TuningRecord).values())

    def add(self, records: Sequence[TuningRecord], cells: Sequence[Cell]) -> None:
        """Keeps each record with the content of the cells that it was tuned on.

        It takes the place of the earlier tuning of its name, also in elites.json.
        """
        with self._store.transaction():
            documents = list(map(self._tuned_cell, cells))
            for record in records:
                self._store.put(f"tuning/{record.name}", record)
                self._store.put(f"cells of/{record.name}", documents)
                self._store.drop(f"without checkpoint/{record.name}")
            tuned = [operator for record in records for operator in record.setting.ranges]
            write_elites(self._store.folder, self.own(), tuned)

    def _tuned_cell(self, cell: Cell) -> _TunedCell:
        problem = cell.problem
        return _TunedCell(
            **vars(self._cells.document(cell)),
            source=problem.source,
            start_file=problem.start_file,
            options=problem.options,
        )

    def cells_of(self, name: str) -> list[Cell]:
        """The cells that this tuning was made on, as they were then. Formats 1 to 5 kept none."""
        cells, named = [], dict[Problem, Problem]()
        for document in self._store.get(f"cells of/{name}", list[_TunedCell]) or ():
            cell = self._cells.cell(document)
            if cell.problem not in named:
                named[cell.problem] = replace(
                    cell.problem,
                    source=document.source,
                    start_file=document.start_file,
                    options=document.options,
                )
            cells.append(replace(cell, problem=named[cell.problem]))
        return cells

    def keep_cells(self, cells: Sequence[Cell]) -> None:
        """Keeps the content of cells whose runs are about to be stored, for `pastune verify`."""
        for cell in cells:
            document = self._cells.document(cell)
            self._store.put(f"cell/{sha256(str(document))}", document)

    def all_cells(self) -> list[Cell]:
        """Those of every tuning that was begun here, with the held-out ones."""
        return list(map(self._cells.cell, self._store.all("cell/", CellDocument).values()))

    def first_warm_start(self, key: str, elites: list[Configuration]) -> list[Configuration]:
        """The elites that the tuning of this key first took from its own folder, or else these."""
        with self._store.transaction():
            first = self._store.get(f"warm start/{key}", list[Configuration])
            if first is None:
                self._store.put(f"warm start/{key}", first := elites)
        return first

    def add_copy(self, record: TuningRecord) -> None:
        """Keeps another folder's tuning, so that the report can show how its elites were found."""
        copy = replace(record, is_copy=True)
        stored = self._records()
        if copy not in stored:
            self._store.put(f"tuning/copy/{len(stored)}", copy)

    def checkpoint(self, key: str, setting: TuningSetting | None) -> CheckpointState:
        """The state under this key, or else an empty one.

        A tuning that was finished without a checkpoint can be resumed all the same, if it has the
        `setting`.
        """
        if state := self._store.get(f"checkpoint/{key}", CheckpointState):
            return state
        if setting and self._store.get(f"without checkpoint/{setting.name}", bool):
            record = self._store.get(f"tuning/{setting.name}", TuningRecord)
            if record and record.setting == setting:
                self.save_checkpoint(key, state := CheckpointState([record.budget], record.budget))
                return state
        return CheckpointState()

    def save_checkpoint(self, key: str, state: CheckpointState) -> None:
        self._store.put(f"checkpoint/{key}", state)

    def ablations(self) -> dict[str, AblationRecord]:
        """By the tuning's name. One is left out if its tuning has found another elite since."""
        found = {}
        for record in self.own():
            ablation = self._store.get(f"ablation/{record.name}", AblationRecord)
            if not ablation or ablation.objective != record.setting.objective:
                continue
            if ablation.steps and ablation.elite == record.elites[0]:
                found[record.name] = ablation
        return found

    def add_ablation(self, tuning: str, ablation: AblationRecord) -> None:
        self._store.put(f"ablation/{tuning}", ablation)
