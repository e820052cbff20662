"""Tells a network file's format by its content, and reads it."""

import re
from typing import Any

from ..documents import parse_document
from ..draft import Draft
from ..errors import InputError
from ..rows import read_table
from .edgelist import find_ends, find_header, read_edge_list
from .emulators import read_miniedit
from .gml import read_gml
from .graphml import read_graphml
from .markup import parse_xml
from .matrix import read_matrix
from .nodelink import read_node_link
from .sndlib import read_sndlib_native, read_sndlib_xml

_GML = re.compile(r"^[ \t]*graph\s{0,99}\[", re.MULTILINE | re.IGNORECASE)
_SNDLIB = re.compile(r"^[ \t]*NODES[ \t]*\(", re.MULTILINE)
_PYTHON = re.compile(r"^(from|import) mininet\b", re.MULTILINE)
_JSON = re.compile(r'\{|\[\s*["\[{\]]')
_YAML = re.compile(r"^(links|edges|network|demands):", re.MULTILINE)
_XML = re.compile(r"<(\?xml|!|graphml|network|gexf|html|svg)", re.IGNORECASE)
_SEE = "docs/networks.md lists the formats."


def is_python(text: str) -> bool:
    return bool(_PYTHON.search(text))


def read_any(text: str) -> Draft:
    start = text.lstrip()
    if _XML.match(start):
        root = parse_xml(start)
        if root.tag not in ("graphml", "network"):
            raise InputError(f"XML that starts with <{root.tag[:40]}> is no network.", _SEE)
        return read_graphml(root) if root.tag == "graphml" else read_sndlib_xml(root)
    if _GML.search(text):
        return read_gml(text)
    if _SNDLIB.search(text):
        return read_sndlib_native(text)
    if _JSON.match(start) or _YAML.search(text):
        return read_data(parse_document(text, "it").data)
    table = read_table(text, find_ends)
    return (None if find_header(table) else read_matrix(table)) or read_edge_list(table)


def read_data(data: Any) -> Draft:
    """Parsed JSON or YAML: node-link data, a MiniEdit file, a plan, or a bare list of links."""
    if isinstance(data, list | tuple):
        data = {"links": list(data), "multigraph": True}
    if not isinstance(data, dict):
        raise InputError("this is neither a list of links nor node-link data.", _SEE)
    if "switches" in data or "hosts" in data:
        return read_miniedit(data)
    if "demands" in data and "network" in data:
        raise InputError("this is a scenario, not a network.", "give what its `network` names.")
    inner = data.get("elements") or data.get("network")
    return read_node_link(inner if isinstance(inner, dict) else data)
