import random
from statistics import mean

from hitless.topologies import Network, load_network

from ..common import planned
from ._page import above, section_of, table

TITLE = "Multicast"
ORDER = 3

HEURISTICS = "opp", "mph+mpph", "mph+mpph-all"
SESSIONS = 10


def halved(network):
    """With a new site in the middle of every link."""
    return Network.from_links(
        {"ends": (end, f"middle {at}"), "km": link.km / 2}
        for at, link in enumerate(network.links)
        for end in link.ends
    )


def rows(title, network, cost, sizes, thesis):
    chance, gaps = random.Random(0), []
    ways = [("published", {"heuristic": x}) for x in HEURISTICS] + [("fast", {}), ("exact", {})]
    for size in sizes:
        drawn = [chance.sample(network.names, size) for _ in range(SESSIONS)]
        demands = [{"from": source, "to": sinks} for source, *sinks in drawn]
        *totals, best = (
            sum(
                planned(network, [x], "multicast", method, cost=cost, options=options).cost
                for x in demands
            )
            for method, options in ways
        )
        gaps.append([above(total, best) for total in totals])
    ours = [f"{mean(x):.1f} / {max(x):.1f}" for x in zip(*gaps, strict=True)]
    return ([[title, "thesis", *thesis, ""]] if thesis else []) + [[title, "ours", *ours]]


def section():
    cost239, nsfnet = load_network("cost239"), load_network("nsfnet")
    cases = (
        ("COST239 by hops", cost239, "hops", range(3, 12), ("4.4 / 8.6", "0.6 / 2.6", "0.1 / 0.7")),
        ("COST239 by km", cost239, "km", range(3, 12), ("8.3 / 11.3", "5.0 / 7.4", "2.6 / 4.7")),
        (
            "COST239+ by km",
            halved(cost239),
            "km",
            range(3, 38, 8),
            ("5.5 / 7.7", "2.6 / 4.4", "1.6 / 2.4"),
        ),
        ("NSFNET by km", nsfnet, "km", range(3, 15), ()),
    )
    return section_of(
        """Table 4.1 of the thesis: the cost above the ILP's, in per cent, as the mean and the
        worst over the size of the session. We draw ten sessions of each size from three up
        (every eighth size on COST239+), and the thesis 100.""",
        table(
            ("Network", "By", "OPP", "MPH+MPPH", "MPH+MPPH(all)", "`fast`"),
            (row for case in cases for row in rows(*case)),
        ),
        """The means reproduce to within two points, and the heuristics rank as in the thesis. Our
        worst figures by hops are higher, from a tenth as many sessions.""",
    )
