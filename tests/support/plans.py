"""Small networks, and hand-written plans that use each feature of the model."""

import itertools

from hitless.controller import Plan, make_plan, parse_scenario
from hitless.lab.experiments.demo import CONNECTIONS
from hitless.topologies import Network


def network_of(links):
    """`"A-B B-C"` as a network."""
    return Network.from_links({"ends": tuple(link.split("-"))} for link in links.split())


def network_from_graph(graph):
    return Network.from_links({"ends": (str(a), str(b))} for a, b in graph.edges())


def lane(name, source, sinks, **more):
    return {"name": name, "source": source, "sinks": list(sinks), **more}


def channel(name, route, terms, **more):
    """`route` is a string of one-letter sites, of which the last listens."""
    links = ["--".join(sorted(pair)) for pair in itertools.pairwise(route)]
    terms = terms if isinstance(terms, dict) else dict.fromkeys(terms.split(), 1)
    return {"name": name, "from": route[0], "to": [route[-1]], "links": links, "sum": terms, **more}


def plan_data(lanes, channels, survive=None, **group):
    links = sorted({link for each in channels for link in each["links"]})
    return {
        "version": 1,
        "network": network_of(" ".join(link.replace("--", "-") for link in links)).as_json(),
        "survive": survive or {"links": 1},
        "groups": [{"lanes": lanes, "channels": channels, **group}],
    }


def plan_of(*arguments, **options):
    return Plan.model_validate(plan_data(*arguments, **options))


def three_connections(scheme="1+n-tree"):
    demands = [{"between": pair} for pair in CONNECTIONS]
    return make_plan(parse_scenario({"network": "cost239", "demands": demands}), scheme)


def two_copies():
    return plan_of(
        [lane("a", "A", "B")], [channel("working", "AB", "a"), channel("spare", "ACB", "a")]
    )


def two_parities():
    """Two lanes of one flow over four paths, with sums beyond XOR. Survives two links."""
    return plan_of(
        [lane("a", "S", "T"), lane("b", "S", "T")],
        [
            channel("1", "SAT", "a"),
            channel("2", "SBT", "b"),
            channel("3", "SCT", {"a": 1, "b": 2}),
            channel("4", "SDT", {"a": 7, "b": 142}),
        ],
        survive={"links": 2},
    )


def rotating_parity():
    """Three paths take turns at carrying the sum of the other two."""
    names = "abc"
    lanes = [
        lane(name, "S", "T", phases=[phase for phase in range(3) if phase != at])
        for at, name in enumerate(names)
    ]
    channels = []
    for at, (name, relay) in enumerate(zip(names, "ABC", strict=True)):
        route, others = f"S{relay}T", " ".join(names.replace(name, ""))
        channels.append(channel(f"data {name}", route, name, phases=lanes[at]["phases"]))
        channels.append(channel(f"parity {name}", route, others, phases=[at]))
    return plan_of(lanes, channels, period=3)


def multicast_ring():
    """Each sink passes the lane on to the other, once it has it."""
    return plan_of(
        [lane("m", "S", "AB", address="239.1.1.1")],
        [channel(route, route, "m") for route in ("SA", "SB", "AB", "BA")],
    )


def decoding_relay():
    """M solves two lanes from three channels, and codes them afresh for three more."""
    return plan_of(
        [lane("a", "S", "T"), lane("b", "S", "T")],
        [
            channel("1", "SAM", "a"),
            channel("2", "SBM", {"a": 1, "b": 3}),
            channel("3", "SM", "a b"),
            channel("4", "MCT", "b"),
            channel("5", "MDT", {"a": 5, "b": 1}),
            channel("6", "MT", "a b"),
        ],
    )


def butterfly():
    """Two lanes to two sinks, coded inside the network. It promises no failure."""
    group = {"address": "239.1.1.2"}
    return plan_of(
        [lane("a", "S", "XY", **group), lane("b", "S", "XY", **group)],
        [
            channel("SA", "SA", "a"),
            channel("SB", "SB", "b"),
            channel("AX", "AX", "SA"),
            channel("BY", "BY", "SB"),
            channel("AC", "AC", "SA"),
            channel("BC", "BC", "SB"),
            channel("CD", "CD", "AC BC"),
            channel("DX", "DX", "CD"),
            channel("DY", "DY", "CD"),
        ],
        survive={"links": 0},
    )


ZOO = (
    three_connections,
    two_copies,
    two_parities,
    rotating_parity,
    multicast_ring,
    decoding_relay,
    butterfly,
)
