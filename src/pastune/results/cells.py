"""A cell as the store keeps it: by its content, so that it needs none of the user's files."""

from dataclasses import dataclass

from pastune.formats.packing import pack_instance, pack_schedule, unpack_instance, unpack_schedule
from pastune.problem.costs import Weights
from pastune.results.store import Store
from pastune.runs.problem import Problem
from pastune.runs.run import Cell


@dataclass(frozen=True, kw_only=True)
class CellDocument:
    """Its instance, start and members are the digests of blobs."""

    instance: str
    start: str
    weights: dict[str, float]
    reference: int
    protocol: str
    alpha: float
    population: int
    members: str | None = None  # the population that its runs continue


class StoredCells:
    """Turns cells into documents and back. Cells that differ only in alpha share a `Problem`."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._problems: dict[str, Problem] = {}

    def document(self, cell: Cell) -> CellDocument:
        """Stores the cell's blobs, and returns the document that names them."""
        problem, members = cell.problem, None
        if problem.members is not None:
            members = self._store.add_blob(pack_schedule(problem.members))
        return CellDocument(
            instance=self._store.add_blob(pack_instance(problem.instance)),
            start=self._store.add_blob(pack_schedule(problem.start)),
            weights=vars(problem.weights),
            reference=problem.reference,
            protocol=problem.protocol,
            alpha=cell.alpha,
            population=cell.population,
            members=members,
        )

    def cell(self, document: CellDocument) -> Cell:
        """The cell that the document stands for."""
        blobs = document.instance, document.start, document.members
        identity = str((blobs, document.weights, document.reference, document.protocol))
        if identity not in self._problems:
            members = None
            if document.members:
                members = unpack_schedule(self._store.blob(document.members))
                members = members.reshape(document.population, -1)
            self._problems[identity] = Problem(
                unpack_instance(self._store.blob(document.instance)),
                Weights(**document.weights),
                unpack_schedule(self._store.blob(document.start)),
                document.reference,
                document.protocol,
                members=members,
            )
        return Cell(self._problems[identity], document.alpha, document.population)
