"""GraphML. Attributes go by their declared names, since their keys differ from file to file."""

from xml.etree.ElementTree import Element

from ..attributes import edge_from, node_from
from ..draft import Draft
from ..errors import InputError
from .markup import required


def read_graphml(root: Element) -> Draft:
    graph = root.find("graph")
    if graph is None:
        raise InputError("this GraphML holds no graph.", "see docs/networks.md.")
    names = {key.get("id"): key.get("attr.name") for key in root.iter("key")}
    defaults = {
        kind: {
            key.get("attr.name", ""): key.findtext("default")
            for key in root.iter("key")
            if key.get("for", "all") in (kind, "all") and key.findtext("default")
        }
        for kind in ("node", "edge")
    }

    def attributes(element: Element) -> dict[str, str | None]:
        own = {
            names.get(d.get("key")) or str(d.get("key")): d.text for d in element.findall("data")
        }
        drawn = element.findtext("data//NodeLabel")  # where yEd keeps a name
        return defaults[element.tag] | ({"label": drawn} if drawn else {}) | own

    draft = Draft("GraphML", "arcs" if graph.get("edgedefault") == "directed" else "undirected")
    for node in graph.iter("node"):
        draft.add_node(required(node, "id"), node_from(attributes(node)))
    for edge in graph.iter("edge"):
        ends = required(edge, "source"), required(edge, "target")
        draft.add_edge(edge_from(*ends, attributes(edge), draft))
    return draft
