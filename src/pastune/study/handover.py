"""What a tuning leaves in its folder for a later `final` that is given no study."""

from pathlib import Path
from typing import Any

from pastune.runs.store import FILE_NAME, Store
from pastune.study.plan import Plan

PAPER = "paper"  # in place of a tuning's folder: every operator's defaults


def remember_study(store: Store, plan: Plan) -> None:
    """Operators that were tuned one command at a time meet in the finals."""
    content = plan.study.model_dump()
    earlier = store.documents("study").get("study") or content | {"tuning": {"operators": []}}
    instances = {plan.instance(name).name for name in plan.instance_names}
    plugins = {Path(file).name: file for file in earlier["plugins"] + content["plugins"]}
    tuned = earlier["tuning"]["operators"] + plan.tuned_names
    content |= {
        "instances": plan.instance_names,
        "operators": list(dict.fromkeys(earlier["operators"] + plan.operator_names)),
        "plugins": list(plugins.values()),
        "tuning": {"operators": list(dict.fromkeys(tuned))},
    }
    for key in ("starts", "reference_costs"):
        content[key] = {name: entry for name, entry in content[key].items() if name in instances}
    store.put_document("study", content)


def remembered_study(configs: Path | str, operators: list[str]) -> dict[str, Any] | None:
    """If some operators are named, nothing is asked of the others, whose files may be gone."""
    content = tuning_documents(configs, "study").get("study")
    if content and operators:
        content["plugins"] = [file for file in content["plugins"] if Path(file).exists()]
        tuned = [name for name in content["tuning"]["operators"] if name in operators]
        content["tuning"] = {"operators": tuned}
        for table in (content["parameters"], content["forbidden"], content["final"]["budgets"]):
            for name in set(table) - set(operators):
                del table[name]
    return content


def tuning_documents(configs: Path | str, prefix: str) -> dict[str, Any]:
    if configs == PAPER or not Path(configs, FILE_NAME).is_file():
        return {}
    with Store(Path(configs)) as store:
        return store.documents(prefix)
