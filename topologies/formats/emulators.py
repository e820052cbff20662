"""Mininet's own topologies: MiniEdit files, and the Python that `mn --custom` takes.

The switches are the sites. A lab gives each site a host, so a host's name stands for its switch.
"""

import runpy
import sys
import traceback
from collections.abc import Iterable, Mapping
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

from ..attributes import edge_from
from ..draft import Draft, Node
from ..errors import InputError, listing, suggest

_Link = tuple[str, str, Mapping[str, object]]


def read_miniedit(data: Mapping[str, Any]) -> Draft:
    try:
        switches, hosts = (
            [str(node["opts"]["hostname"]) for node in data.get(kind, [])]
            for kind in ("switches", "hosts")
        )
        links = [(str(x["src"]), str(x["dest"]), dict(x.get("opts", {}))) for x in data["links"]]
    except (KeyError, TypeError, ValueError, AttributeError):
        raise InputError(
            "a node lacks its `hostname`, or a link its `src` or `dest`.",
            "save the file again from MiniEdit.",
        ) from None
    return _draft("MiniEdit file", switches, hosts, links)


def read_custom(path: Path, choice: str = "") -> Draft:
    """Runs the file. `choice` is as after `mn --topo`: a name, then arguments behind commas."""
    from mininet.topo import Topo
    from mininet.util import splitArgs

    try:
        with redirect_stdout(sys.stderr):
            names = runpy.run_path(str(path), run_name="custom_topology")
            classes = {
                name: value
                for name, value in names.items()
                if isinstance(value, type)
                and issubclass(value, Topo)
                and value.__module__ == "custom_topology"
            }
            name, arguments, keywords = splitArgs(choice)
            topo = _chosen(names.get("topos") or classes, name, path)(*arguments, **keywords)
            links = list(topo.iterLinks(withInfo=True))
            return _draft("Mininet topology", topo.switches(), topo.hosts(), links)
    except InputError:
        raise
    except (Exception, SystemExit) as error:  # the user's code may raise anything
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f"line {frame.lineno}: " for frame in frames if frame.filename == str(path)]
        raise InputError(
            f"{''.join(lines[-1:])}running it raised {type(error).__name__}: {error}.",
            "check that `mn --custom` takes it.",
        ) from None


def _chosen(topos: Mapping[str, Any], name: str, path: Path) -> Any:
    if not topos:
        raise InputError("it defines no topology.", "define `topos`, or a subclass of `Topo`.")
    if not name and len(topos) > 1:
        raise InputError(
            f"it defines {listing(topos)}.", f"name one, as in {path.name}:{next(iter(topos))}."
        )
    if name and name not in topos:
        raise InputError(f"it defines no topology {name}.", suggest(name, topos))
    return topos[name or next(iter(topos))]


def _draft(kind: str, switches: list[str], hosts: list[str], links: Iterable[_Link]) -> Draft:
    draft = Draft(kind, "links")
    sites, left_out = switches or hosts, set(hosts if switches else ())
    for site in sites:
        draft.add_node(site, Node())
    for a, b, options in links:
        if a not in left_out and b not in left_out:
            known = {key: options[key] for key in ("bw", "delay") if key in options}
            edge = edge_from(a, b, known, draft)
            draft.add_edge(edge._replace(bandwidth=edge.capacity))
        for host, switch in ((a, b), (b, a)):
            attached = host in left_out and switch in draft.nodes
            if attached and draft.aliases.setdefault(host, switch) != switch:
                draft.caution(f"The host {host} has several switches, and stands for the first.")
    if draft.aliases:
        stands = listing(f"{host} for {switch}" for host, switch in draft.aliases.items())
        draft.notes.append(f"The switches are the sites. In a demand, hosts stand in: {stands}.")
    return draft
