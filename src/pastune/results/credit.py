"""Says who chose a tuning's configurations, and on which runs."""

from pastune.results.tuning_records import LAST_RACE, TuningRecord, TuningSetting
from pastune.support.notices import counted


def credit(record: TuningRecord) -> str:
    """One or two sentences without their subject, as in "tuned by irace 3.5, which ..."."""
    if record.was_screened:
        return _of_screened(record)
    setting, runs = record.setting, record.runs_of_backend
    text = f"tuned by {_backend(record)}, which chose {counted(record.drawn, 'configuration')} "
    if setting.small_runs is None:
        text += f"and raced them in {len(runs):,} runs of {size_of_full_runs(setting)}"
        return f"{text}, on {_cells_met(record)}."
    kind = "short" if setting.small_runs.is_cut_short else "small"
    text += f"and raced them in {len(runs):,} {kind} runs of {size_of_small_runs(setting)}"
    text += f", on {_cells_met(record)}."
    if record.iterations[-1].kind != LAST_RACE:
        return text
    elites = record.iterations[-2].elites
    entered = len(set(elites) & set(record.iterations[-1].raced))
    which = "its elite" if len(elites) == 1 else f"{entered} of its {len(elites)} elites"
    return (
        f"{text} In pastune's last race, {which} then met "
        f"the default, in {len(record.experiments) - len(runs)} runs of "
        f"{size_of_full_runs(setting)}."
    )


def size_of_full_runs(setting: TuningSetting) -> str:
    """As in "50 schedules and 1,000,000 proposals"."""
    budgets = setting.run_budget_text
    if not setting.populations:
        return budgets
    return f"{' or '.join(map(str, setting.populations))} schedules and {budgets}"


def size_of_small_runs(setting: TuningSetting) -> str:
    """As in "5 schedules and 100,000 proposals". The tuning must have small runs."""
    sizes = (
        f"{population} schedules and {budget}"
        for operator in setting.run_budgets
        for population, budget in setting.small_sizes(operator)
    )
    return ", or of ".join(dict.fromkeys(sizes))


def _backend(record: TuningRecord) -> str:
    return f"{record.setting.backend} {record.versions[record.setting.backend]}"


def _cells_met(record: TuningRecord) -> str:
    met, cells = len({run.cell for run in record.runs_of_backend}), len(record.setting.cells)
    return counted(cells, "cell") if met == cells else f"{met} of the {cells} cells"


def _of_screened(record: TuningRecord) -> str:
    """Releases 0.2.0 and 0.3.0 chose configurations by a model, and let the back end race them."""
    if record.setting.backend == "irace":
        role = "which raced the few configurations that pastune's own screening had chosen"
    else:
        role = "together with pastune's own screening"
    return (
        f"tuned by {_backend(record)}, {role}. The screening, by a Gaussian process, and the races "
        f"made {record.runs_text} between them."
    )
