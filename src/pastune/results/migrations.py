"""The formats of the store, and the steps from each to the next.

A new store takes the same steps as an old one. They work on plain JSON, since they must keep their
meaning when the records' classes change.
"""

import json
import re
from collections.abc import Callable
from typing import Any

from pastune.errors import InputError
from pastune.problem.alpha import parse_alpha
from pastune.results.store import Store

FORMAT_VERSION = 6

Document = dict[str, Any]

_APPLICATION_ID = 0x50415354  # "PAST"
_COLUMNS_OF_RUNS = {1: 10, 2: 12, 3: 12, 4: 15, 5: 15, 6: 15}  # by format
_FIRST_TUNING_SEED = 2**40
# runs.csv had none of these in format 1, and a folder that is only read gets none.
_COLUMNS_SINCE_FORMAT_2 = ("protocol", "worst_full_cost", "measure", "diversity")


def stored_format(store: Store) -> int:
    """The store's format, or 0 for an empty file.

    Raises:
        InputError: If the file is another program's, or a later pastune's.
    """
    with store.transaction(writes=False):  # another command may be making the tables just now
        if not store.query("SELECT 1 FROM sqlite_master"):
            return 0
        application = store.query("PRAGMA application_id")[0][0]
        version = store.query("PRAGMA user_version")[0][0]
        columns = len(store.query("PRAGMA table_info(runs)"))
    if application != _APPLICATION_ID:
        raise InputError(f"{store.path}: this is not a pastune store; choose another folder")
    if version > FORMAT_VERSION:
        raise InputError(f"{store.path}: format {version} is a later pastune's; upgrade pastune")
    if columns != _COLUMNS_OF_RUNS.get(version):
        raise InputError(
            f"{store.path}: its tables are not those of format {version}, which it claims; "
            "restore it, or upgrade pastune"
        )
    return version


def migrate(store: Store) -> None:
    """Brings the store to the current format, whole or not at all."""
    with store.transaction():
        # Asked again, since another command may have been quicker.
        for version in range(stored_format(store), FORMAT_VERSION):
            _STEPS[version](store)
            store.query(f"PRAGMA user_version = {version + 1}")


def columns_unknown_to(version: int) -> tuple[str, ...]:
    """The usual columns of runs.csv that the release of this format did not write."""
    return _COLUMNS_SINCE_FORMAT_2 if version == 1 else ()


def _to_format_1(store: Store) -> None:
    store.query(
        """CREATE TABLE runs (
        key TEXT PRIMARY KEY, description TEXT NOT NULL, versions TEXT NOT NULL,
        entropy REAL NOT NULL, evaluations INTEGER NOT NULL, proposals INTEGER NOT NULL,
        seconds REAL NOT NULL, stopped_by TEXT NOT NULL, worst_cost INTEGER NOT NULL,
        trajectory BLOB NOT NULL)"""
    )
    store.query(
        """CREATE TABLE populations (
        key TEXT PRIMARY KEY, size INTEGER NOT NULL, rooms BLOB NOT NULL)"""
    )
    store.query("CREATE TABLE blobs (digest TEXT PRIMARY KEY, content BLOB NOT NULL)")
    store.query("CREATE TABLE documents (name TEXT PRIMARY KEY, content TEXT NOT NULL)")
    store.query(f"PRAGMA application_id = {_APPLICATION_ID}")


def _to_format_2(store: Store) -> None:
    """Format 2 has protocols and measures, counts its default budgets in proposals, and screens."""
    for run in _run_descriptions(store):
        is_tuning = run["seed"] >= _FIRST_TUNING_SEED
        if is_tuning:
            store.put("plain races", True)
        if run["budget"][0] == (100_000 if is_tuning else 1_000_000):
            store.put("old default budget", True)
    store.query("ALTER TABLE runs ADD COLUMN worst_full_cost INTEGER")
    store.query("ALTER TABLE runs ADD COLUMN diversity REAL")


def _to_format_3(store: Store) -> None:
    """Format 3 keeps series of many cells side by side, and has data where there was text.

    A store of format 2 may still hold rows and documents of format 1, which lack some fields.
    """
    runs_of_format_1 = _run_descriptions(store, "diversity IS NULL")
    for label in {run["instance"] for run in runs_of_format_1}:
        store.put(f"start not kept/{label}", True)
    store.query(
        "UPDATE runs SET worst_full_cost = worst_cost, diversity = entropy WHERE diversity IS NULL"
    )
    rows = store.query("SELECT name, content FROM documents ORDER BY rowid")
    store.query("DELETE FROM documents")
    try:
        old = {name: json.loads(content) for name, content in rows}
        for name, document in _documents_of_format_3(old, store).items():
            store.put(name, document)
    except (LookupError, TypeError, ValueError) as error:
        raise store.damaged(f"a record cannot be read: {error!r}") from None


def _run_descriptions(store: Store, condition: str = "1") -> list[Document]:
    rows = store.query(f"SELECT description FROM runs WHERE {condition}")
    return [json.loads(text) for (text,) in rows]


def _documents_of_format_3(old: Document, store: Store) -> Document:
    new: Document = {
        "defaults": {
            "counts_valid_offspring": "old default budget" in old,
            "plain_races": "plain races" in old,
        }
    }
    for number, (name, document) in enumerate(old.items(), 1):
        kind, _, rest = name.partition("/")
        if kind == "final":
            new[f"final/{number}"] = _series(document, number, old)
        elif kind == "run":
            new["run/single"] = _series(document, number, old)
        elif kind == "tuning":
            record = _tuning(document, _population_of(document, store), "study" in old)
            new[f"tuning/copy/{rest}" if record["is_copy"] else name] = record
            if "kinds" not in document and not record["is_copy"]:
                new[f"without checkpoint/{rest}"] = True
        elif kind == "ablation":
            new[name] = document | {"lead_base": "each pair's mean"}
        elif kind == "course":
            new[f"checkpoint/{rest}"] = document
        elif kind == "study":
            new[name] = {"content": document, "home": old.get("home")}
        elif kind == "tuned by":
            new[f"study of/{rest}"] = {"content": document["study"], "home": document["home"]}
        elif kind in ("start", "start not kept", "fatality"):
            new[name] = document
    return new


def _series(document: Document, number: int, old: Document) -> Document:
    usual = {"protocol": "full", "measure": "entropy", "transfers": "start"}
    series = usual | {"base": document["operator"]} | document
    bound_name = f"bound/{series.pop('setting')}"
    if series["transfers"] != "start":
        bound_name += f" {series['transfers']}"
    added = {"code": "", "upper_bound": old.get(bound_name), "added": number, "updated": number}
    return series | added


def _population_of(tuning: Document, store: Store) -> int | None:
    """Only its runs tell. None if they are not here: then the record is a copy."""
    for _, _, seed, score in tuning["experiments"]:
        if score is not None:
            rows = store.query("SELECT description FROM runs WHERE diversity = ?", score)
            runs = (json.loads(text) for (text,) in rows)
            return next((run["population"] for run in runs if run["seed"] == seed), None)
    return None


def _tuning(document: Document, population: int | None, has_study: bool) -> Document:
    kinds = document.get("kinds") or ["race" for _ in document["iterations"]]
    final_budget = document.get("final_budget")
    return {
        "setting": {
            "name": document["name"],
            "backend": document["backend"],
            "seed": document["seed"],
            "run_budgets": _budgets_by_operator(document["run_budget"], list(document["ranges"])),
            "cells": [_cell(text, population) for text in document["cells"]],
            "ranges": document["ranges"],
        },
        "terms": [document.get("protocol", "full"), document.get("measure", "entropy")],
        "versions": document["versions"],
        "budget": document["budget"],
        "defaults": document["defaults"],
        "configurations": document["configurations"],
        "experiments": document["experiments"],
        "entropies": document.get("entropies") or [row[3] for row in document["experiments"]],
        "iterations": [
            [*pair, kind] for pair, kind in zip(document["iterations"], kinds, strict=True)
        ],
        "leads": document["comparisons"],
        "final_budget": amounts_in(final_budget) if final_budget else None,
        "final_leads": document.get("final_comparisons", []),
        # That claim rested on no test. Repeating the tuning makes one, and computes no run.
        "warnings": [text for text in document["warnings"] if "lead fades" not in text],
        "lead_base": "each pair's mean",
        "is_copy": population is None or not has_study,
    }


# Formats 1 and 2 kept a tuning's cells and budgets only as the text that was shown.


def _cell(text: str, population: int | None) -> Document:
    instance, _, alpha = text.rpartition(" at alpha ")
    return {"instance": instance, "alpha": parse_alpha(alpha), "population": population}


def amounts_in(text: str) -> Document:
    """By unit, for a budget that a released format kept as its text."""
    amounts = re.findall(r"([0-9][0-9,.e+-]*) (\w+)", text)
    return {unit: float(amount.replace(",", "")) for amount, unit in amounts}


def _budgets_by_operator(text: str, operators: list[str]) -> Document:
    """The text has the distinct budgets in the operators' order. They differ in a cap alone."""
    budgets = list(map(amounts_in, text.split(";")))
    if len(budgets) == len(operators):
        return dict(zip(operators, budgets, strict=True))
    budgets.sort(key=len)
    uncapped, capped = budgets[0], budgets[-1]
    change_mutations = ("fixed", "adaptive", "biased")
    return {
        name: capped if name.partition("+")[0] in change_mutations else uncapped
        for name in operators
    }


def _to_format_4(store: Store) -> None:
    """Format 4 has further columns of trajectories, cost terms, and starts that are populations."""
    store.query("ALTER TABLE runs ADD COLUMN recorded_names TEXT")
    store.query("ALTER TABLE runs ADD COLUMN recorded BLOB")
    store.query("ALTER TABLE runs ADD COLUMN trajectory_seconds BLOB")


def _to_format_5(store: Store) -> None:
    """Format 5 has tunings with objectives and with runs of two lengths. Their records have
    further fields, whose defaults are right for the earlier ones."""


def _to_format_6(store: Store) -> None:
    """Format 6 tunes on small runs, and keeps the content that a tuning was made from.

    The earlier tunings cannot be replayed any more. So each gets a second document, from which its
    command restores it even after another tuning has taken its place.
    """
    rows = store.query("SELECT name, content FROM documents ORDER BY rowid")
    try:
        documents = {name: json.loads(content) for name, content in rows}
        reached = set()
        for name, document in documents.items():
            if name.startswith("tuning/") and not document.get("is_copy"):
                store.put(f"earlier {name}", document)
                reached.add(document.get("budget"))
        for name, document in documents.items():
            if re.fullmatch("checkpoint/[^/]*", name):
                budgets = [0, 0, *document["budgets"]]
                finished = budgets[-1] if budgets[-1] in reached else budgets[-2]
                store.put(name, document | {"finished": finished})
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise store.damaged(f"a record cannot be read: {error!r}") from None


_STEPS: list[Callable[[Store], None]] = [
    _to_format_1,
    _to_format_2,
    _to_format_3,
    _to_format_4,
    _to_format_5,
    _to_format_6,
]
