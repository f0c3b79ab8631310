"""Published figures to compare with.

They are from A. Nikfarjam, A. Moosavi, A. Neumann and F. Neumann, "Computing High-Quality
Solutions for the Patient Admission Scheduling Problem using Evolutionary Diversity
Optimisation", arXiv:2207.14112.
"""

from pastune.operators.registry import PAPER_OPERATORS
from pastune.problem.protocols import PUBLISHED
from pastune.results.series import Series
from pastune.search.budget import FINAL_RUN_LENGTH, Budget
from pastune.solver.starts import LITERATURE_COSTS, literature_cost

_POPULATION = 50
_BUDGET = Budget(proposals=FINAL_RUN_LENGTH)

# Table 3, by instance and alpha: the mean entropy of swap, fixed, adaptive and biased.
ENTROPY = {
    (1, 0.02): (4865.8, 6746.3, 6752.4, 6679.1),
    (1, 0.04): (4966.3, 6895.9, 6920.9, 6818.9),
    (1, 0.16): (5426.7, 7660.0, 7691.4, 7500.1),
    (2, 0.02): (7734.2, 11563.3, 11559.5, 11374.1),
    (2, 0.04): (7889.4, 11971.9, 11957.3, 11718.1),
    (2, 0.16): (8633.4, 13597.5, 13633.2, 13448.1),
    (3, 0.02): (6000.6, 9043.6, 9061.5, 9011.3),
    (3, 0.04): (6128.0, 9332.7, 9353.6, 9242.0),
    (3, 0.16): (6706.5, 10499.6, 10503.3, 10381.8),
    (4, 0.02): (6849.9, 10273.3, 10278.9, 10225.2),
    (4, 0.04): (6986.5, 10590.5, 10620.2, 10507.5),
    (4, 0.16): (6864.3, 11989.0, 12016.9, 11881.1),
    (5, 0.02): (6446.5, 7772.0, 7774.9, 7835.6),
    (5, 0.04): (6542.3, 8081.4, 8090.9, 8142.7),
    (5, 0.16): (7012.7, 7775.3, 8965.8, 9069.3),
    (6, 0.02): (6163.6, 8368.2, 8381.9, 8328.5),
    (6, 0.04): (6293.1, 8671.5, 8680.9, 8574.5),
    (6, 0.16): (6905.7, 9857.8, 9865.1, 9772.9),
}

# Table 4, by instance and alpha: (Ratio, Alt) for 1, 4 and 7 pairs.
ROBUSTNESS = {
    (1, 0.02): ((99, 45.4), (99, 32.8), (96, 21.1)),
    (1, 0.04): ((100, 43.9), (100, 31.4), (96, 21.4)),
    (1, 0.16): ((100, 45.8), (100, 38.2), (100, 28.2)),
    (2, 0.02): ((100, 44.7), (100, 32.0), (99, 21.8)),
    (2, 0.04): ((100, 45.9), (100, 31.4), (99, 24.0)),
    (2, 0.16): ((100, 46.6), (100, 36.7), (100, 30.1)),
    (3, 0.02): ((99, 43.9), (97, 29.9), (98, 22.5)),
    (3, 0.04): ((100, 45.0), (99, 31.6), (99, 23.0)),
    (3, 0.16): ((100, 46.1), (100, 36.3), (100, 29.3)),
    (4, 0.02): ((100, 44.0), (100, 30.6), (99, 22.1)),
    (4, 0.04): ((100, 42.7), (100, 30.8), (99, 22.4)),
    (4, 0.16): ((100, 45.5), (100, 36.7), (100, 27.8)),
    (5, 0.02): ((100, 46.1), (100, 33.7), (99, 25.6)),
    (5, 0.04): ((100, 47.0), (100, 36.5), (100, 28.9)),
    (5, 0.16): ((100, 47.8), (100, 42.1), (100, 38.0)),
    (6, 0.02): ((99, 44.7), (98, 34.6), (96, 24.0)),
    (6, 0.04): ((99, 44.9), (99, 35.5), (96, 27.1)),
    (6, 0.16): ((100, 46.9), (100, 38.2), (100, 33.9)),
}


def paper_cell(series: Series) -> tuple[int, float] | None:
    """The instance's number and alpha, if the whole setting is the paper's, budget included."""
    problem = series.problem
    ours = problem.protocol, problem.reference, series.cell.population, series.budget
    if series.measure != "entropy":
        return None
    if ours != (PUBLISHED, literature_cost(problem.full_costs), _POPULATION, _BUDGET):
        return None
    cell = list(LITERATURE_COSTS).index(problem.instance.digest[:16]) + 1, series.alpha
    return cell if cell in ENTROPY else None


def paper_entropy(series: Series) -> float | None:
    """The paper's figure, if the operator is the paper's too."""
    cell = paper_cell(series)
    if cell and series.base in PAPER_OPERATORS:
        return ENTROPY[cell][PAPER_OPERATORS.index(series.base)]
    return None


def paper_best(series: Series) -> float | None:
    cell = paper_cell(series)
    return max(ENTROPY[cell]) if cell else None
