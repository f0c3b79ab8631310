"""How a run is shrunk, so that a tuner can afford hundreds of them."""

from dataclasses import dataclass

SHRINKAGE = 10  # a run at full size costs as much as so many of the usual small runs
LEAST_POPULATION = 2 * SHRINKAGE  # one schedule alone has no diversity


@dataclass(frozen=True)
class SmallRuns:
    """A small run has fewer schedules, and its budget shrinks in proportion.

    Each member then gets as many proposals as at full size. So the run reaches the late phase in
    which few offspring are accepted, and a run that is merely cut short does not.

    Attributes:
        population: The number of schedules that the user asked for. None stands for a tenth.
        is_cut_short: Whether the study cannot shrink. Its runs then keep all of their schedules,
            and get a tenth of the budget.
    """

    population: int | None = None
    is_cut_short: bool = False

    def population_for(self, full_population: int) -> int:
        """The schedules of a small run, where a run at full size has so many."""
        if self.is_cut_short:
            return full_population
        if self.population is None:
            return full_population // SHRINKAGE
        return min(self.population, full_population)

    def share_for(self, full_population: int) -> float:
        """The share of the full budget that such a small run gets."""
        if self.is_cut_short:
            return 1 / SHRINKAGE
        return self.population_for(full_population) / full_population
