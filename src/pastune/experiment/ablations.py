"""Ablates the best elites of a folder, and keeps the result for its report."""

import re
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pastune.errors import InputError, unknown
from pastune.execution.run import Failure
from pastune.execution.runner import Progress, Runner
from pastune.execution.store import Store
from pastune.execution.workers import open_workers
from pastune.experiment.elites import stored_records
from pastune.experiment.plan import Plan
from pastune.experiment.remembered_study import study_in
from pastune.notices import notice
from pastune.problem.costs import parse_alpha
from pastune.tuning.ablation import AblationStep, ablate
from pastune.tuning.record import TuningRecord
from pastune.tuning.scenario import Scenario

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class AblationResult:
    runs_computed: int
    runs_reused: int
    failures: list[Failure]
    out: Path
    _steps: list[AblationStep]

    def __repr__(self) -> str:
        return f"<AblationResult: {len(self._steps)} steps in {self.out}>"

    @property
    def steps(self) -> "pd.DataFrame":
        """A row for each change, with its own lead and the total so far, in percent."""
        import pandas as pd

        return pd.DataFrame(map(asdict, self._steps), columns=list(AblationStep.__annotations__))


def ablate_folder(
    out: Path,
    operators: list[str] | None,
    plan_of: Callable[[dict[str, Any]], Plan],
    pairs: int,
    jobs: int | None,
    scheduler: str | None,
    progress: Progress | None,
) -> AblationResult:
    with Store(out) as store:
        records = _chosen(store, operators)
        scenarios = [_scenario(store, record, plan_of) for record in records]
    found: list[AblationStep] = []
    with (
        Store(out, create=True) as store,
        Runner(store, open_workers(jobs, scheduler), progress) as runner,
    ):
        for record, scenario in zip(records, scenarios, strict=True):
            (name, elite), (operator, _) = record.elites[0], scenario.contenders[0]
            if not (
                steps := ablate(scenario, operator, operator.space.complete(elite), pairs, runner)
            ):
                notice(f"The best elite of {name} is its default, so there is nothing to ablate.")
            content = {"elite": record.elites[0], "steps": list(map(asdict, steps))}
            store.put_document(f"ablation/{record.name}", content)
            found += steps
    return AblationResult(len(runner.computed), len(runner.reused), runner.failures, out, found)


def _chosen(store: Store, operators: list[str] | None) -> list[TuningRecord]:
    records = stored_records(store)
    if not records:
        raise InputError(
            f"{store.folder} holds no finished tuning; give the --out of `pastune irace`"
        )
    winners = [record.elites[0][0] for record in records]
    for name in operators or ():
        if name not in winners:
            raise InputError(unknown("tuned operator", name, winners))
    return [
        r for r, name in zip(records, winners, strict=True) if not operators or name in operators
    ]


def _scenario(
    store: Store, record: TuningRecord, plan_of: Callable[[dict[str, Any]], Plan]
) -> Scenario:
    """The winning operator, on the cells and at the budget that it was tuned with."""
    name, content = record.elites[0][0], study_in(store, record.name)
    if content is None:
        raise InputError(
            f"{store.folder} has only a copy of that tuning; ablate the folder that made it"
        )
    # The record's own words serve for a folder of format 1 too, which kept no [tuning].
    amounts = re.findall(r"([0-9][0-9,.e+-]*) (\w+)", record.run_budget.split(";")[0])
    budget = {unit: float(amount.replace(",", "")) for amount, unit in amounts}
    alphas = [parse_alpha(cell.rpartition(" at alpha ")[2]) for cell in record.cells]
    tuning = content["tuning"]
    instances = tuning.get("instances") or content["instances"]
    own = {
        key: {name: content[key][name]}
        for key in ("parameters", "forbidden")
        if name in content[key]
    }
    kept = {
        key: value
        for key, value in content.items()
        if key not in ("parameters", "forbidden", "variants", "final")
    }
    given = {key: tuning[key] for key in ("evaluations", "proposals", "seconds") if tuning.get(key)}
    plan = plan_of(kept | own | {"operators": [name], "tuning": given or budget})
    cells = {str(cell): cell for cell in plan.cells(instances, alphas)}
    if missing := [cell for cell in record.cells if cell not in cells]:
        raise InputError(
            f"{store.folder} no longer knows where {missing[0]} is; repeat `pastune irace` there"
        )
    contenders, tuned_on = [plan.contender(name)], [cells[cell] for cell in record.cells]
    plan.compile(contenders, tuned_on[0])
    setting = plan.study.population, plan.tuning_budget, record.budget, record.seed, plan.measure
    return Scenario(contenders, tuned_on, *setting)


def stored_ablations(store: Store, records: list[TuningRecord]) -> dict[str, list[AblationStep]]:
    """By tuning, unless that has found another elite since."""
    stored = store.documents("ablation/")
    return {
        record.name: [AblationStep(**step) for step in own["steps"]]
        for record in records
        if (own := stored.get(f"ablation/{record.name}"))
        and own["elite"] == list(record.elites[0])
        and own["steps"]
    }
