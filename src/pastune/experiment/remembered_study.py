"""What a tuning leaves in its folder for a later `final` that is given no study."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pastune.execution.store import FILE_NAME, Store
from pastune.experiment.plan import Plan
from pastune.notices import notice

PAPER = "paper"  # in place of a tuning's folder: every operator's defaults


def remember_study(store: Store, plan: Plan, scenarios: Iterable[str]) -> None:
    """Operators that were tuned one command at a time meet in the finals."""
    content = plan.study.model_dump()
    earlier = study_in(store) or content | {"tuning": {"operators": []}}
    instances = {plan.instance(name).name for name in plan.instance_names}
    plugins = {Path(file).name: file for file in earlier["plugins"] + content["plugins"]}
    tuned = earlier["tuning"]["operators"] + plan.tuned_names
    content |= {
        "instances": plan.instance_names,
        "operators": list(dict.fromkeys(earlier["operators"] + plan.operator_names)),
        "plugins": list(plugins.values()),
        "variants": earlier.get("variants", {}) | content["variants"],
        "tuning": {"operators": list(dict.fromkeys(tuned))},
    }
    for key in ("starts", "reference_costs"):
        content[key] = {name: entry for name, entry in content[key].items() if name in instances}
    home = str(store.folder.absolute())
    for name in scenarios:
        own = {"instances": plan.instance_names, "tuning": plan.study.tuning.model_dump()}
        store.put_document(f"tuned by/{name}", {"study": content | own, "home": home})
    store.put_document("study", content)
    store.put_document("home", home)


def remembered_study(configs: Path | str, operators: list[str]) -> dict[str, Any] | None:
    """If some operators are named, nothing is asked of the others, whose files may be gone."""
    if not _has_store(configs):
        return None
    with Store(Path(configs)) as store:
        content = study_in(store)
    if content and operators:
        content["plugins"] = [file for file in content["plugins"] if Path(file).exists()]
        variants = content.get("variants", {})
        operators = operators + [
            variants[name]["operator"] for name in operators if name in variants
        ]
        tuned = [name for name in content["tuning"]["operators"] if name in operators]
        content["tuning"] = {"operators": tuned}
        for table in (content["parameters"], content["forbidden"], content["final"]["budgets"]):
            for name in set(table) - set(operators):
                del table[name]
    return content


def tuning_documents(configs: Path | str) -> dict[str, Any]:
    if not _has_store(configs):
        return {}
    with Store(Path(configs)) as store:
        return store.documents("tuning/")


def _has_store(configs: Path | str) -> bool:
    return configs != PAPER and Path(configs, FILE_NAME).is_file()


def study_in(store: Store, scenario: str | None = None) -> dict[str, Any] | None:
    """The folder's study, or the one that tuned a scenario. Its files are where they are now, if
    the project has been moved, renamed or copied."""
    content, home = (store.documents(name).get(name) for name in ("study", "home"))
    if own := store.documents("tuned by/").get(f"tuned by/{scenario}"):
        content, home = own["study"], own["home"]
    moved = []

    def followed(text: str) -> str:
        found = str(_followed(Path(text), home, store.folder)) if Path(text).is_absolute() else text
        moved.extend([found] * (found != text))
        return found

    if content:
        lists = [(content, "instances"), (content, "plugins")]
        for table, key in [
            *lists,
            (content["tuning"], "instances"),
            (content["tuning"], "held_out"),
        ]:
            if table.get(key):
                table[key] = list(map(followed, table[key]))
        for variant in content.get("variants", {}).values():
            variant["configs"] = followed(variant["configs"])
        content["starts"] = {name: followed(file) for name, file in content["starts"].items()}
    if moved:
        notice(f"{store.folder} has moved with its files: using {', '.join(dict.fromkeys(moved))}.")
    return content


def _followed(file: Path, home: str | None, folder: Path) -> Path:
    """Where it lies from the folder as it once lay from `home`; failing that, where it was."""
    here = folder.absolute()
    if home:
        places = [Path(os.path.normpath(here / os.path.relpath(file, home)))] * (Path(home) != here)
    else:  # format 1 did not record the home; the longest tail of the path is the likeliest
        tails = [Path(*file.parts[k:]) for k in range(1, len(file.parts))] * (not file.exists())
        places = [above / tail for tail in tails for above in (here, *here.parents)]
    found = next((place for place in places if place.exists()), file)
    return file if file.exists() and found.samefile(file) else found
