"""A cost by room-mate: `--plugin age_gap.py --cost age_gap`."""

from pastune.plugin import pair_cost

TOLERATED_YEARS = 20
COST_FOR_TEN_YEARS = 0.2  # in each night, beyond the tolerated gap


@pair_cost()
def age_gap(instance, pairs):
    """Room-mates who are more than twenty years apart."""
    ages = [patient.age for patient in instance.patients]
    costs = []
    for one, other in pairs:
        excess = max(abs(ages[one] - ages[other]) - TOLERATED_YEARS, 0)
        costs.append(round(excess * COST_FOR_TEN_YEARS / 10, 1))
    return costs
