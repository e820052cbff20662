"""From what a user wrote after `network:` to a network."""

import csv
from pathlib import Path

from .edgelist import read_edge_list
from .errors import InputError, suggest
from .network import Network, Site
from .text import read_text

BUILT_IN = ("cost239", "nsfnet", "k14")

_DATA = Path(__file__).parent / "data"


def load_network(name_or_file: str | Path, folder: Path | None = None) -> Network:
    """A built-in network by name, or a file, which is looked for relative to `folder`."""
    name = str(name_or_file)
    if name.lower() in BUILT_IN:
        return _built_in(name.lower())
    path = (folder or Path()) / name
    if name.isalnum() and len(name) < 100 and not path.exists():
        raise InputError(f"there is no network or file called {name}.", suggest(name, BUILT_IN))
    return read_edge_list(read_text(path), str(path))


def _built_in(name: str) -> Network:
    network = read_edge_list(read_text(_DATA / f"{name}.csv"), name)
    rows = csv.DictReader(read_text(_DATA / "places.csv").splitlines())
    places = {row["name"]: Site.model_validate(row) for row in rows}
    sites = tuple(places.get(site.name, site) for site in network.sites)
    return Network(sites=sites, links=network.links)
