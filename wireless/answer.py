"""What a study returns, in the nodes' own names."""

from collections import defaultdict
from typing import Literal

from ..topologies.documents import Model
from .airtime import Solution
from .mesh import Hyperarc, Session, members

Question = Literal["rate", "energy", "delay"]


class Transmission(Model):
    sender: str
    receivers: tuple[str, ...]


class TimeShare(Model):
    """For `share` of the time, these transmissions may be on the air together."""

    share: float
    transmissions: tuple[Transmission, ...]


class Part(Transmission):
    """A transmission carries `amount` of a flow, for those of its receivers that are in `to`."""

    to: tuple[str, ...]
    amount: float


class Flow(Model):
    """Under coding, the whole rate to one sink. Under routing, one tree's share to all."""

    sinks: tuple[str, ...]
    rate: float
    parts: tuple[Part, ...]


class Answer(Model):
    """`bound` is what no schedule can beat in the figure that `question` names."""

    version: Literal[1] = 1
    question: Question
    source: str
    sinks: tuple[str, ...]
    trees: int | None
    scheduling: str
    max_delay: int | None
    rate: float
    energy: float
    delay: int
    bound: float
    optimal: bool
    schedule: tuple[TimeShare, ...]
    flows: tuple[Flow, ...]


class CurvePoint(Model):
    """`optimal` holds if both figures are proven. Each is the least by itself."""

    rate: float
    energy: float
    delay: int
    optimal: bool


def rounded(figure: float) -> float:
    return round(figure, 9) + 0.0


def spell_out(
    session: Session, solution: Solution, routed: bool
) -> tuple[tuple[TimeShare, ...], tuple[Flow, ...]]:
    """The schedule and the flows, without the senders and receivers that nothing needs."""
    names = session.mesh.names

    def named(nodes: int) -> tuple[str, ...]:
        return tuple(names[node] for node in members(nodes))

    needed: dict[Hyperarc, int] = defaultdict(int)
    for part in solution.carried:
        needed[part.hyperarc] |= part.receivers
    shares: dict[tuple[tuple[int, int], ...], float] = defaultdict(float)
    for slot, share in solution.shares.items():
        shares[tuple(sorted((x.sender, needed[x]) for x in slot if x in needed))] += share
    schedule = tuple(
        TimeShare(
            share=rounded(share),
            transmissions=tuple(Transmission(sender=names[a], receivers=named(b)) for a, b in slot),
        )
        for slot, share in sorted(shares.items(), key=lambda item: (-rounded(item[1]), item[0]))
        if slot
    )

    streams: dict[int, dict[tuple[int, int, int], float]] = defaultdict(lambda: defaultdict(float))
    for stream, hyperarc, to, amount in solution.carried:
        streams[stream][hyperarc.sender, needed[hyperarc], to] += amount
    hops = session.mesh.hops_from(session.source)
    flows = []
    for stream, amounts in streams.items():
        sinks = session.sinks if routed else (stream,)
        parts = tuple(
            Part(
                sender=names[a], receivers=named(b), to=named(to), amount=rounded(amounts[a, b, to])
            )
            for a, b, to in sorted(amounts, key=lambda key: (hops[key[0]], key))
        )
        rate = min(sum(x for (_, _, to), x in amounts.items() if to >> sink & 1) for sink in sinks)
        flows.append(Flow(sinks=tuple(names[x] for x in sinks), rate=rounded(rate), parts=parts))
    return schedule, tuple(flows)
