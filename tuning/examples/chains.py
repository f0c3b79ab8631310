"""`anneal` as a plug-in: a relay and chain moves, under the `metropolis` rule's own cooling."""

from pastune.plugin import (
    Real,
    chain_memory,
    draw_piece,
    draw_suitable_room,
    ejection_chain,
    kempe_chain,
    metropolis,
    move_worth,
    operator,
    random_float,
    random_int,
    relay,
    relocate,
    slack,
)


@operator(
    [
        Real("relay", 0.1, 0.7, default=0.3, help="share of the budget in relay"),
        Real("exchange", 0.02, 0.6, default=0.02, help="share of Kempe chains"),
        Real("climb", 0, 0.5, default=0.0, help="chance of aiming at a dearer room"),
        Real("screen", 0, 2, default=2.0, help="temperatures that a first step may lose"),
        Real("patience", 0.5, 8, default=2.55, help="temperatures that a chain may lose"),
    ],
    memory=lambda search, params: chain_memory(search, params.patience, credit=70, refills=3),
    accept=metropolis,
    streak=128,
    proposals_per_evaluation=1000,
)
def chains(search, params, memory):
    """Ejection chains, Kempe chains and relocations, with a price on cost."""
    relay(search, memory, params.relay)
    memory.price = memory.barrier / (slack(search) + 8)  # the slope of the rule's barrier
    piece = draw_piece(search) if search.proposals % 2 else random_int(search, search.pieces)
    kind = random_float(search)
    if kind < 0.02:
        return relocate(search, piece)
    room = draw_suitable_room(search, piece, params.climb)
    if move_worth(search, memory, piece, room) < -params.screen * memory.temperature:
        return False
    if kind > 1 - params.exchange:
        return kempe_chain(search, memory, piece, room)
    return ejection_chain(search, memory, piece, room)
