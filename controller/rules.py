"""Compiles groups into OpenFlow 1.3 rules. It returns them, and sends nothing."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ..dataplane import wire
from ..topologies.network import Network
from .graph import Graph
from .plan import Channel, Group
from .wiring import Wiring

# The top 16 bits of a cookie mark a rule as ours; the rest is a hash of the rule.
COOKIE = 0x6874 << 48
COOKIE_MASK = 0xFFFF << 48

_CHANNEL = 40_000
_STRAY_FRAME = 39_000
_PLAIN_LANE = 200
_PLAIN = 100
_IPV4 = 0x0800

Match = tuple[tuple[str, int | str], ...]


@dataclass(frozen=True)
class Rule:
    """A rule with no outputs drops."""

    priority: int
    match: Match
    outputs: tuple[int, ...]

    @cached_property
    def cookie(self) -> int:
        return COOKIE | int.from_bytes(hashlib.blake2s(repr(self).encode(), digest_size=6).digest())

    def flow_mod(self, datapath: Any) -> Any:
        """The message that adds this rule, for an os-ken datapath."""
        parser = datapath.ofproto_parser
        actions = [parser.OFPActionOutput(port) for port in self.outputs]
        apply = parser.OFPInstructionActions(datapath.ofproto.OFPIT_APPLY_ACTIONS, actions)
        return parser.OFPFlowMod(
            datapath,
            cookie=self.cookie,
            priority=self.priority,
            match=parser.OFPMatch(**dict(self.match)),
            instructions=[apply] if actions else [],
        )


def compile_rules(
    network: Network, groups: Mapping[int, Group], wiring: Wiring
) -> dict[str, list[Rule]]:
    """The rules of each site's switch, for groups keyed by their ids."""
    # A frame of ours that is not in its channel's place is forged or stale. It must not reach
    # an agent by way of the plain rules, or be flooded by another application.
    stray = Rule(_STRAY_FRAME, (("eth_type", wire.ETHERTYPE),), ())
    rules = {site: [stray] for site in wiring.sites}
    placed = list(_shortest_paths(network, wiring))
    forwarded = set()
    for group_id, group in groups.items():
        if group.carrier == "agents":
            for number, channel in enumerate(group.channels):
                label = wire.label(group_id, number).hex(":")
                match = ("eth_type", wire.ETHERTYPE), ("eth_dst", label)
                placed += _along(network, wiring, channel, _CHANNEL, match)
        elif group.lanes[0].flow not in forwarded:  # switches cannot stripe a flow over lanes
            forwarded.add(group.lanes[0].flow)
            match_lane = _plain_match(group, wiring)
            placed += _along(network, wiring, group.channels[0], _PLAIN_LANE, match_lane)
    for site, rule in placed:
        rules[site].append(rule)
    return rules


def _plain_match(group: Group, wiring: Wiring) -> Match:
    lane = group.lanes[0]
    sender = "eth_src", wiring.sites[lane.source].mac
    if lane.address:
        return sender, ("eth_type", _IPV4), ("ipv4_dst", str(lane.address))
    return sender, ("eth_dst", wiring.sites[lane.sinks[0]].mac)


def _along(
    network: Network, wiring: Wiring, channel: Channel, priority: int, match: Match
) -> Iterator[tuple[str, Rule]]:
    """A rule at each site of a channel's route. Matching the in-port keeps other senders out."""
    route = channel.route(network)
    entries = {route.root: wiring.sites[route.root].port}
    outputs: dict[str, list[int]] = {site: [] for site in (route.root, *route.into)}
    for arc in route.into.values():
        entries[arc.head] = wiring.port(arc.link, arc.head)
        outputs[arc.tail].append(wiring.port(arc.link, arc.tail))
    for site in channel.to:
        outputs[site].append(wiring.sites[site].port)
    for site, entry in entries.items():
        yield site, Rule(priority, (("in_port", entry), *match), tuple(outputs[site]))


def _shortest_paths(network: Network, wiring: Wiring) -> Iterator[tuple[str, Rule]]:
    """Unprotected reachability for every pair of hosts, by destination address alone."""
    wired = Network(
        sites=tuple(site for site in network.sites if site.name in wiring.sites),
        links=tuple(
            link
            for link in network.links
            if link.id in wiring.ports and all(end in wiring.sites for end in link.ends)
        ),
    )
    graph = Graph(wired)
    for sink in wired.names:
        host = wiring.sites[sink]
        match = (("eth_dst", host.mac),)
        yield sink, Rule(_PLAIN, match, (host.port,))
        for site, link in graph.next_links(sink).items():
            yield site, Rule(_PLAIN, match, (wiring.port(wired.link(link), site),))
