"""How a network's sites and links map onto real switches, ports and hosts."""

from pathlib import Path

from pydantic import Field, IPvAnyAddress

from ..dataplane.program import Mac
from ..topologies.documents import Model, read_document
from ..topologies.errors import InputError
from ..topologies.network import Link, Name
from .plan import Plan

VERSION = 1


class Attachment(Model):
    """A site's switch, and the host on its `port`."""

    dpid: int = Field(ge=0, lt=2**64)
    port: int = Field(ge=1)
    mac: Mac
    addresses: tuple[IPvAnyAddress, ...] = Field(min_length=1)


class Wiring(Model):
    """`ports` gives each link's port at its two ends, in the order of the link's `ends`.

    `mtu` is the underlay's. Sites and links that no plan uses may be left out.
    """

    version: int = VERSION
    mtu: int = Field(default=1500, ge=576, le=65535)
    sites: dict[Name, Attachment]
    ports: dict[Name, tuple[int, int]]

    def port(self, link: Link, site: str) -> int:
        return self.ports[link.id][link.ends.index(site)]

    def check_covers(self, plan: Plan) -> None:
        for link in {x: None for g in plan.groups for c in g.channels for x in c.links}:
            if link not in self.ports:
                raise InputError(f"the wiring has no ports for the link {link}.", "add them.")
            for site in plan.network.link(link).ends:
                if site not in self.sites:
                    raise InputError(f"the wiring has no switch for the site {site}.", "add it.")


def load_wiring(path: str | Path) -> Wiring:
    document = read_document(Path(path))
    document.check_version("wiring", VERSION)
    return document.validate(Wiring)
