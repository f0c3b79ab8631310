"""Where the paper's operators spend their proposals, and what the population's size costs them."""

import pastune
from pastune.cli.display import print_table
from pastune.formats.catalogue import default_instances
from pastune.plugin import acceptance, adaptive, biased, fixed, operator


@acceptance(memory=lambda search, params: {"kept": 0})
def counting(search, params, memory, gain, added_cost):
    memory.kept += gain > 0
    return gain > 0


def counted(original):
    @operator(accept=counting, record=["kept"], name=f"counted_{original.name}")
    def copy(search, params, memory):
        return original(search, params, memory)

    return copy


def nanoseconds(instance: str, name: str, population: int) -> float:
    """For a proposal. Each member gets as many as in the finals."""
    options = {"population": population, "proposals": 20_000 * population}
    results = [pastune.run(instance, name, **options) for _ in range(3)]
    return 1e9 * min(result.seconds / result.proposals for result in results)


if __name__ == "__main__":
    instance, rows = default_instances()[0], []
    for each in (fixed, adaptive, biased):
        result = pastune.run(instance, counted(each))
        kept, valid = result.trajectory["kept"].iloc[-1], result.evaluations
        shares = [result.proposals - valid, valid - kept, kept]
        times = [f"{nanoseconds(instance, each.name, size):.0f}" for size in (50, 2)]
        rows.append([each.name, *(f"{n / result.proposals:.1%}" for n in shares), *times])
    print_table(["operator", "invalid", "lose entropy", "kept", "ns at 50", "ns at 2"], rows)
