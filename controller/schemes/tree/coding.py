"""The sums on a shared tree: up to the root, and the root's total back down."""

from ...graph import Graph
from ...plan import Channel, Group
from ...routes import Route
from .._parts import channel, working
from .share import Share


def group(scheme: str, graph: Graph, share: Share) -> Group:
    channels: list[Channel] = []
    terms: dict[str, list[str]] = {}  # what each site adds
    for (there, back), path in zip(share.connections, share.paths, strict=True):
        for lane, links in ((there, path), (back, path[::-1])):
            channels.append(working(lane, links))
            terms.setdefault(lane.source, []).append(lane.name)
            terms.setdefault(lane.sinks[0], []).append(channels[-1].name)
    ends = list(terms)

    tree = _rooted(graph, share, ends)
    parents = [arc.tail for arc in tree.into.values()]
    adders = {tree.root, *ends, *(site for site in parents if parents.count(site) > 1)}
    for site in reversed(tree.into):
        if site in adders:
            climb = [tree.into[site]]
            while climb[-1].tail not in adders:
                climb.append(tree.into[climb[-1].tail])
            above, links = climb[-1].tail, tuple(arc.link.id for arc in climb)
            channels.append(channel(f"up from {site}", site, [above], links, terms[site]))
            terms.setdefault(above, []).append(channels[-1].name)

    listeners = [site for site in ends if site != tree.root]
    links = tuple(arc.link.id for arc in tree.into.values())
    channels.append(channel("down", tree.root, listeners, links, terms[tree.root]))
    lanes = tuple(lane for connection in share.connections for lane in connection)
    return Group(scheme=scheme, lanes=lanes, channels=tuple(channels))


def _rooted(graph: Graph, share: Share, ends: list[str]) -> Route:
    """The tree from its centre, since a recovered packet goes up to the root and down again."""
    sites = dict.fromkeys(end for link in share.tree for end in graph.network.link(link).ends)
    return min(
        (Route.along(graph.network, site, share.tree) for site in sites),
        key=lambda tree: (
            max(tree.delay_to(end) for end in ends),
            max(graph.cost(arc.link.id for arc in tree.path_to(end)) for end in ends),
            tree.root not in ends,
        ),
    )
