"""The tunings of a folder, with their checkpoints and ablations."""

from collections.abc import Iterable
from dataclasses import replace

from pastune.results.elites import write_elites
from pastune.results.store import Store
from pastune.results.tuning_records import (
    AblationRecord,
    CheckpointState,
    ScreeningDecision,
    TuningRecord,
    TuningSetting,
)


class StoredTunings:
    def __init__(self, store: Store) -> None:
        self._store = store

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

    def _records(self) -> list[TuningRecord]:
        return list(self._store.all("tuning/", TuningRecord).values())

    def add(self, records: Iterable[TuningRecord]) -> None:
        """Each takes the place of the earlier tuning of its name, also in elites.json."""
        with self._store.transaction():
            for record in records:
                self._store.put(f"tuning/{record.name}", record)
                self._store.drop(f"without checkpoint/{record.name}")
            write_elites(self._store.folder, self.own())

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
                self.save_checkpoint(key, state := CheckpointState([record.budget]))
                return state
        return CheckpointState()

    def save_checkpoint(self, key: str, state: CheckpointState) -> None:
        self._store.put(f"checkpoint/{key}", state)

    def decision(self, key: str, stages: list[int], number: int) -> ScreeningDecision | None:
        """The decision of that number, which was made in the last of these stages."""
        return self._store.get(f"checkpoint/{key}/{stages}/{number}", ScreeningDecision)

    def save_decision(
        self, key: str, stages: list[int], number: int, decision: ScreeningDecision
    ) -> None:
        self._store.put(f"checkpoint/{key}/{stages}/{number}", decision)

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
