"""Prints the figures of docs/reproduction.md from results/, which `make paper` refreshes."""

from pathlib import Path

import pandas as pd

from pastune.cli.display import print_table

RESULTS = Path(__file__).parents[1] / "results"
STUDIES = ("papers-elites", "published", "full")
CELL = ["instance", "alpha"]
MISPRINTS = [("testdata04", 0.16, "swap"), ("testdata05", 0.16, "fixed")]


def table(study: str, name: str) -> pd.DataFrame:
    rows = pd.read_csv(RESULTS / study / "tables" / f"{name}.csv")
    rows["operator"] = rows["operator"].str.replace(r" \([0-9]+\)", "", regex=True)
    return rows.set_index([*CELL, "operator"])


def show(title: str, figures: pd.DataFrame) -> None:
    print(title)
    rows = figures.round(2).reset_index()
    print_table(list(rows.columns), rows.itertuples(index=False))
    print()


def spread(ratios: pd.Series) -> pd.DataFrame:
    percent = (100 * (ratios.dropna() - 1)).groupby("operator", sort=False)
    return percent.agg(["mean", "min", "max", ("mean distance", lambda p: p.abs().mean())])


if __name__ == "__main__":
    entropy = {study: table(study, "table3-entropy") for study in STUDIES}
    papers = entropy["papers-elites"]["paper"]
    best = papers.groupby(CELL).max()
    for study, rows in entropy.items():
        show(f"{study}: % over Table 3", spread((rows["mean"] / papers).drop(MISPRINTS)))
        show(f"{study}: % over the paper's best", spread(rows["mean"].div(best)))
        means = rows.groupby("operator", sort=False)[["% of bound"]].mean()
        show(f"{study}: means over the cells", means)
        robustness = table(study, "table4-robustness").groupby("operator", sort=False).mean()
        show(f"{study}: Table 4", robustness)
    ours, theirs = entropy["published"], entropy["papers-elites"]
    show("published: irace's elites, % over the paper's", spread(ours["mean"] / theirs["mean"]))
    over = (ours["worst full cost"] / ours["limit"]).groupby("operator", sort=False)
    show("published: the worst full cost, in limits", over.agg(["mean", "min", "max"]))
