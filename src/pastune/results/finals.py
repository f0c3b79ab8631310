"""Which runs make up a folder's tables: its finals, and its single run."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from pastune.operators.space import Configuration
from pastune.problem.instance import id_order
from pastune.results.cells import CellDocument, StoredCells
from pastune.results.folder_settings import ProtocolAndMeasure
from pastune.results.runs import StoredRuns
from pastune.results.series import UNTUNED, Series, TuningBehind, operator_order
from pastune.results.store import Store
from pastune.results.tuned_for import Mismatch
from pastune.runs.problem import Transfers
from pastune.runs.run import Cell, Run
from pastune.search.budget import Budget

SeriesKind = Literal["final", "run"]


class PlannedSeries(NamedTuple):
    """Runs that differ only in their seeds, with what the tables are to say of them."""

    name: str  # the operator's, or a variant's
    configured_by: str
    runs: Sequence[Run]
    mismatches: Sequence[Mismatch] = ()  # with the tuning of its elite
    tuning: TuningBehind | None = None


@dataclass(frozen=True, kw_only=True)
class _SeriesDocument(CellDocument):
    """A `Series` as it is stored."""

    operator: str
    base: str
    configuration: Configuration
    configured_by: str
    budget: Budget
    measure: str
    code: str
    runs: list[tuple[int, str]]  # seeds and keys
    transfers: Transfers
    upper_bound: float | None
    added: int
    updated: int
    mismatches: list[Mismatch] | None = None
    tuning: TuningBehind | None = None


class StoredFinals:
    def __init__(self, store: Store, runs: StoredRuns, cells: StoredCells) -> None:
        self._store, self._runs, self._cells = store, runs, cells

    def series(self, kind: SeriesKind = "final") -> list[Series]:
        """All that were planned, by instance, alpha, population, cell and operator.

        Of one operator's series in a cell, the one that was asked for last comes first.
        """
        found = [self._series(document) for document in self._documents(kind).values()]
        cell_added: dict[object, int] = {}
        for series in sorted(found, key=lambda series: series.added):
            cell_added.setdefault(series.cell.key, series.added)

        def place(series: Series) -> tuple[object, ...]:
            cell = series.cell
            of_cell = id_order(series.instance), cell.alpha, cell.population, cell_added[cell.key]
            return *of_cell, operator_order(series.operator), -series.updated

        return sorted(found, key=place)

    def reported(self) -> list[Series]:
        """What a report is on: the finals, or without any the single run."""
        return self.series("final") or self.series("run")

    def protocol_and_measure(self, kind: SeriesKind) -> set[ProtocolAndMeasure]:
        return {
            ProtocolAndMeasure(each.protocol, each.measure)
            for each in self._documents(kind).values()
        }

    def register(self, planned: Iterable[PlannedSeries], replace_others: bool = False) -> int:
        """Enters runs into the tables, where each shows once it has finished.

        The runs join a series that differs from them only in its seeds. Every other finished run
        stays in the tables, unless `replace_others` is set and it has the instance, the alpha and
        the operator of a planned one. Returns how many finished runs that takes out.
        """
        planned = list(planned)
        with self._store.transaction():
            documents = self._documents("final")
            taken_out = self._prune(documents, planned, replace_others)
            count = self._count()
            for number, series in enumerate(planned, count + 1):
                document = self._document(series, number)
                name = f"final/{number}"
                for earlier_name, earlier in documents.items():
                    if self._continues(earlier, series):
                        name, document = earlier_name, _joined(earlier, document)
                self._store.put(name, document)
        return taken_out

    def _prune(
        self,
        documents: dict[str, _SeriesDocument],
        planned: list[PlannedSeries],
        replace_others: bool,
    ) -> int:
        """What an interrupted command had planned for the same rows is no longer awaited."""
        rows = {(s.runs[0].problem.instance.label, s.runs[0].alpha, s.name) for s in planned}
        wanted = {(series.name, run.key) for series in planned for run in series.runs}
        taken_out = 0
        for name, document in list(documents.items()):
            label = self._cells.cell(document).problem.instance.label
            if (label, document.alpha, document.operator) not in rows:
                continue
            kept = []
            for seed, key in document.runs:
                has_finished = self._runs.has_population(key)
                if (document.operator, key) in wanted or (has_finished and not replace_others):
                    kept.append((seed, key))
                elif has_finished:
                    taken_out += 1
            if not kept:
                del documents[name]
                self._store.drop(name)
            elif kept != document.runs:
                documents[name] = replace(document, runs=kept)
                self._store.put(name, documents[name])
        return taken_out

    def _continues(self, earlier: _SeriesDocument, series: PlannedSeries) -> bool:
        run, (seed, key) = series.runs[0], earlier.runs[0]
        if earlier.operator != series.name or self._cells.cell(earlier).key != run.cell.key:
            return False
        return replace(run, seed=seed).key == key

    def set_single_run(self, run: Run, configured_by: str) -> None:
        """Makes this finished run the folder's single run, in place of any earlier one."""
        with self._store.transaction():
            series = PlannedSeries(run.operator.name, configured_by, [run])
            self._store.put("run/single", self._document(series, self._count() + 1))

    def add_bound(self, cell: Cell, transfers: Transfers, bound: float) -> None:
        """Keeps the bound on entropy with the cell's series that do not have one yet."""
        with self._store.transaction():
            for name, document in self._documents("final").items():
                is_lacking = document.upper_bound is None and document.transfers == transfers
                if is_lacking and self._cells.cell(document).key == cell.key:
                    self._store.put(name, replace(document, upper_bound=bound))

    def _documents(self, kind: SeriesKind) -> dict[str, _SeriesDocument]:
        return self._store.all(f"{kind}/", _SeriesDocument)

    def _count(self) -> int:
        """The highest number in the order of planning so far."""
        documents = self._documents("final") | self._documents("run")
        return max((document.updated for document in documents.values()), default=0)

    def _document(self, series: PlannedSeries, number: int) -> _SeriesDocument:
        run = series.runs[0]
        return _SeriesDocument(
            **vars(self._cells.document(run.cell)),
            operator=series.name,
            base=run.operator.name,
            configuration=run.configuration,
            configured_by=series.configured_by,
            budget=run.budget,
            measure=run.measure.name,
            code=run.code_digest,
            runs=[(each.seed, each.key) for each in series.runs],
            transfers=run.transfers,
            upper_bound=None,
            added=number,
            updated=number,
            mismatches=list(series.mismatches),
            tuning=series.tuning,
        )

    def _series(self, document: _SeriesDocument) -> Series:
        outcomes = {}
        for seed, key in document.runs:
            if self._runs.has_population(key) and (outcome := self._runs.outcome(key)):
                outcomes[seed] = outcome
        adds_transfers = any(outcome.adds_transfers for outcome in outcomes.values())
        return Series(
            cell=self._cells.cell(document),
            operator=document.operator,
            base=document.base,
            configuration=document.configuration,
            configured_by=document.configured_by,
            budget=document.budget,
            measure=document.measure,
            code=document.code,
            keys=dict(document.runs),
            outcomes=outcomes,
            transfers="any" if adds_transfers else document.transfers,
            stored_bound=None if adds_transfers else document.upper_bound,
            added=document.added,
            updated=document.updated,
            mismatches=document.mismatches,
            tuning=document.tuning,
        )


def _joined(earlier: _SeriesDocument, later: _SeriesDocument) -> _SeriesDocument:
    runs = sorted((dict(earlier.runs) | dict(later.runs)).items())
    joined = replace(later, runs=runs, upper_bound=earlier.upper_bound, added=earlier.added)
    if later.configured_by in UNTUNED:  # that a tuning chose it stays true
        return replace(
            joined,
            configured_by=earlier.configured_by,
            mismatches=earlier.mismatches,
            tuning=earlier.tuning,
        )
    return joined
