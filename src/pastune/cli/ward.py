"""Says who waits and who moves."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from pastune.notices import counted

if TYPE_CHECKING:
    from pastune import RunResult, SolveResult
    from pastune.problem.moves import Move


def ward_json(result: "SolveResult | RunResult") -> dict[str, Any]:
    return {"waiting": result.waiting, "moved": [move._asdict() for move in result.moved]}


def print_ward(result: "SolveResult | RunResult", subject: str, replanned: bool) -> None:
    if result.waiting:
        print(f"Waiting for a bed ({len(result.waiting)}): {', '.join(result.waiting)}")
    if replanned or result.instance.current_rooms:
        print_moves(subject, result.moved)


def print_moves(subject: str, moves: Sequence["Move"]) -> None:
    count = f"{counted(len(moves), 'patient')}:" if moves else "nobody."
    print(f"{subject} moves {count}", *(f"- {move}" for move in moves), sep="\n")
