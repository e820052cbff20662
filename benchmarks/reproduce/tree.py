import random
from itertools import combinations
from statistics import mean

from hitless.topologies import load_network

from ..common import planned, random_pairs
from ._page import above, section_of, table

TITLE = "1+N over a tree"
ORDER = 1

SAVINGS = {"nsfnet": (21.5, 18.5), "cost239": (34.5, 29.2), "k14": (60.2, 50.7)}
GAPS = {("nsfnet", 5): 3.8, ("nsfnet", 10): 13, ("cost239", 5): 5.7, ("cost239", 10): 4}
METHODS = "published", "fast"
INSTANCES = 10


def savings(name):
    pairs = [{"between": pair} for pair in combinations(load_network(name).names, 2)]
    chance, found = random.Random(0), {method: [] for method in METHODS}
    for tenths in range(1, 11):
        demands = chance.sample(pairs, len(pairs) * tenths // 10)
        copies = planned(name, demands, "1+1").cost
        for method in METHODS:
            found[method].append(-above(planned(name, demands, "1+n-tree", method).cost, copies))
    figures = [SAVINGS[name], *((max(x), mean(x)) for x in found.values())]
    return [name, *(f"{best:.1f} / {usual:.1f}" for best, usual in figures)]


def gaps(name, count):
    totals, proven = dict.fromkeys((*METHODS, "exact"), 0), 0
    for seed in range(INSTANCES):
        demands = random_pairs(load_network(name), count, seed)
        for method in totals:
            plan = planned(name, demands, "1+n-tree", method, 60 if method == "exact" else None)
            totals[method] += plan.cost
        proven += plan.details["lower_bound"] >= plan.cost
    ours = (f"{above(totals[method], totals['exact']):.1f}" for method in METHODS)
    return [name, count, GAPS[name, count], *ours, f"{proven} of {INSTANCES}"]


def section():
    return section_of(
        """Table 3.1 of the thesis: the saving against 1+1 by hops, in per cent, as the best and
        the mean over the number of connections. We draw one set each of 10, 20 … 100 % of all
        pairs; the thesis draws 100 of every size.""",
        table(("Network", "Thesis", "`published`", "`fast`"), map(savings, SAVINGS)),
        """COST239 reproduces to about two points. NSFNET **did not reproduce**, since the thesis's
        has 19 links and ours 21, which leaves more to share. K14 comes near 60.2 % on a part of its
        pairs only: with all of them, no search here has saved more than 57.1 %.""",
        """Table 3.2: the cost above the exact method's, in per cent, over ten random instances.
        The exact method had 60 s for each.""",
        table(
            ("Network", "Connections", "Thesis", "`published`", "`fast`", "Proven optimal"),
            (gaps(*case) for case in GAPS),
        ),
    )
