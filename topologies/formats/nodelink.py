"""Node-link data, as networkx, D3 and Cytoscape write it, and networkx graphs themselves."""

from collections.abc import Iterator, Mapping
from typing import Any

from ..attributes import edge_from, node_from, number, word
from ..draft import Draft, Entries, Volume
from ..errors import InputError

_ENDS = (("source", "target"), ("from", "to"), ("src", "dst"), ("src", "dest"))
_HINT = "node-link data has a list of `nodes`, and one of `links` with `source` and `target`."


def read_node_link(data: Mapping[str, Any]) -> Draft:
    draft = Draft("node-link JSON", _entries(data))
    for at, node in enumerate(_items(data, "sites" if "sites" in data else "nodes")):
        key = next((node[name] for name in ("id", "name", "label") if name in node), at)
        draft.add_node(_key(key, f"nodes[{at}]"), node_from(node))
    listed = list(draft.nodes)
    name = "links" if "links" in data else "edges"
    ends = [_ends(link, f"{name}[{at}]") for at, link in enumerate(_items(data, name))]
    by_position = _are_positions([end for pair in ends for end in pair], listed)
    add = draft.add_edge if listed else draft.add_edge_and_ends
    for pair, link in zip(ends, _items(data, name), strict=True):
        tail, head = (listed[int(end)] if by_position else end for end in pair)
        add(edge_from(tail, head, link, draft))
    draft.volumes += _volumes(data.get("graph"))
    return draft


def read_graph(graph: Any) -> Draft:
    draft = Draft("networkx graph", "arcs" if graph.is_directed() else "links")
    for node, attributes in graph.nodes(data=True):
        draft.add_node(_graph_key(node), node_from(_by_text(attributes)))
    for tail, head, attributes in graph.edges(data=True):
        draft.add_edge(edge_from(_graph_key(tail), _graph_key(head), _by_text(attributes), draft))
    return draft


def _graph_key(node: object) -> str:
    return "_".join(map(str, node)) if isinstance(node, tuple) else str(node)


def _by_text(attributes: Mapping[object, object]) -> dict[str, object]:
    return {str(key): value for key, value in attributes.items()}


def _entries(data: Mapping[str, Any]) -> Entries:
    if "sites" in data:  # our own
        return "links"
    directed, multigraph = (str(data.get(key)).lower() for key in ("directed", "multigraph"))
    if multigraph == "false":
        return "simple" if directed != "true" else "arcs"
    if directed == "true":
        return "arcs"
    return "links" if multigraph == "true" else "undirected" if directed == "false" else "rows"


def _items(data: Mapping[str, Any], name: str) -> Iterator[dict[str, Any]]:
    items = data.get(name, [])
    if not isinstance(items, list):
        raise InputError(f"`{name}` is not a list.", _HINT)
    for item in items:
        if isinstance(item, list | tuple) and name in ("links", "edges"):
            yield dict(zip(("source", "target", "km"), item, strict=False))
        elif not isinstance(item, dict):
            yield {"id": item}
        else:  # Cytoscape keeps everything under `data`
            inner = item.get("data")
            merged = item | inner if isinstance(inner, dict) else item
            yield {word(str(key)): value for key, value in merged.items()}


def _ends(link: Mapping[str, Any], place: str) -> tuple[str, str]:
    pair = link.get("ends") or link.get("between")
    if isinstance(pair, list | tuple) and len(pair) == 2:
        return _key(pair[0], place), _key(pair[1], place)
    for tail, head in _ENDS:
        if tail in link and head in link:
            return _key(link[tail], place), _key(link[head], place)
    raise InputError(f"{place} lacks its `source` or `target`.", _HINT)


def _key(value: object, place: str) -> str:
    parts = value if isinstance(value, list) else [value]
    if not all(isinstance(part, str | int | float) for part in parts):
        raise InputError(f"{place} names a node by something that is not text or a number.", _HINT)
    return "_".join(str(part).strip() for part in parts)


def _are_positions(ends: list[str], keys: list[str]) -> bool:
    """D3 and early networkx name a link's ends by their places in the list of nodes."""
    return not set(ends) <= set(keys) and set(ends) <= set(map(str, range(len(keys))))


def _volumes(graph: object) -> Iterator[Volume]:
    demands = graph.get("demands") if isinstance(graph, dict) else None
    for source, row in demands.items() if isinstance(demands, dict) else ():
        for sink, amount in row.items() if isinstance(row, dict) else ():
            yield Volume(str(source), str(sink), number(amount) or 0)
