"""A peer for `tuning.py`: Optuna's TPE with Hyperband pruning, whose resource is a run's length."""

import math
import random
import statistics

import optuna

from pastune.execution.runner import Runner
from pastune.operators.space import Configuration
from pastune.search.budget import MAX_USER_SEED, TUNING_SEEDS, Budget
from pastune.tuning.backends.optuna.tuner import enqueue, suggest
from pastune.tuning.scenario import Scenario

RUNGS = [1, 3, 9, 27]  # in 27ths of the finals' length
CELLS = 3  # of three instances and three alphas


def hyperband(scenario: Scenario, total: int, length: int, runner: Runner) -> Configuration:
    """The best trial that reached `length` proposals, within a `total` of proposals.

    `anneal` cools over its whole budget, so each rung is a run of its own. A trial is charged for
    its longest runs alone, as if it had continued the shorter ones, which favours this peer.
    """
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    source = random.Random(scenario.seed)
    blocks = [
        (scenario.cells[index], TUNING_SEEDS + source.randrange(MAX_USER_SEED))
        for index in scenario.cell_order[:CELLS]
    ]
    study = optuna.create_study(
        study_name=f"seed {scenario.seed}",  # the brackets go by the name
        direction="maximize",
        sampler=optuna.samplers.TPESampler(seed=scenario.seed),
        pruner=optuna.pruners.HyperbandPruner(RUNGS[0], RUNGS[-1], reduction_factor=3),
    )
    enqueue(study, scenario.space, scenario.initial[0])
    tried, spent = [], 0
    while spent < total:
        trial = study.ask()
        tried.append(suggest(trial, scenario.space))
        for rung in RUNGS:
            proposals = length * rung // RUNGS[-1]
            runs = [
                scenario.run(*scenario.split(tried[-1]), *block, Budget(proposals=proposals))
                for block in blocks
            ]
            score = statistics.fmean(math.log(each.diversity) for each in runner.results(runs))
            trial.report(score, rung)
            if rung == RUNGS[-1]:
                study.tell(trial, score)
            elif trial.should_prune():
                study.tell(trial, state=optuna.trial.TrialState.PRUNED)
                break
        spent += CELLS * proposals
    return tried[study.best_trial.number]
