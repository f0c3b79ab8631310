"""How a command that makes many runs ends."""

import sys
from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING

import typer

if TYPE_CHECKING:
    from pastune import AblationResult, FinalResult, TuningResult
    from pastune.runs.run import Failure

_FAILURES_LISTED = 10


def counts(result: "TuningResult | FinalResult | AblationResult") -> dict[str, object]:
    return {
        "runs_computed": result.runs_computed,
        "runs_reused": result.runs_reused,
        "failures": [asdict(failure) for failure in result.failures],
        "out": str(result.out),
    }


def tally(result: "TuningResult | FinalResult | AblationResult") -> str:
    return f"{result.runs_computed} runs computed, {result.runs_reused} reused."


def end(failures: "Sequence[Failure]") -> None:
    if failures:
        print(f"Error: {len(failures)} runs failed. All the others are kept.", file=sys.stderr)
        for failure in failures[:_FAILURES_LISTED]:
            print(f"- {failure}", file=sys.stderr)
        raise typer.Exit(1)
