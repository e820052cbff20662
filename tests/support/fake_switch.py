"""A flow table that takes real OpenFlow 1.3 bytes, and a network of them to walk frames through."""

from os_ken.ofproto import ofproto_parser, ofproto_protocol
from os_ken.ofproto import ofproto_v1_3 as ofp

DATAPATH = ofproto_protocol.ProtocolDesc(ofp.OFP_VERSION)


class FakeSwitch:
    def __init__(self):
        self.table = {}  # the cookie and outputs at each priority and match

    def apply(self, data):
        message = ofproto_parser.msg(DATAPATH, *ofproto_parser.header(data), data)
        if message.command == ofp.OFPFC_DELETE:
            self.table = {
                key: entry
                for key, entry in self.table.items()
                if (entry[0] ^ message.cookie) & message.cookie_mask
            }
        else:
            ports = [action.port for step in message.instructions for action in step.actions]
            self.table[message.priority, frozenset(message.match.items())] = message.cookie, ports

    def outputs(self, fields):
        matching = [key for key in self.table if key[1] <= fields.items()]
        if not matching:
            return []
        top = max(priority for priority, _ in matching)
        (best,) = [key for key in matching if key[0] == top]  # a tie would be undefined
        return [port for port in self.table[best][1] if port != fields["in_port"]]


class FakeNetwork:
    def __init__(self, network, wiring, rules):
        self.wiring = wiring
        self.switches = {site: FakeSwitch() for site in wiring.sites}
        for site, table in rules.items():
            for rule in table:
                message = rule.flow_mod(DATAPATH)
                message.set_xid(1)
                message.serialize()
                self.switches[site].apply(bytes(message.buf))
        self.links = {(end, wiring.port(x, end)): x for x in network.links for end in x.ends}

    def walk(self, sender, down=(), **fields):
        """The hosts that get a frame from the host at `sender`, and the links that it crosses."""
        hosts, crossed = [], []
        arrivals = [(sender, self.wiring.sites[sender].port)]
        fields = {"eth_src": self.wiring.sites[sender].mac, **fields}
        for site, in_port in arrivals:
            assert len(arrivals) < 1000, "the frame goes round in a loop"
            for port in self.switches[site].outputs({"in_port": in_port, **fields}):
                if port == self.wiring.sites[site].port:
                    hosts.append(site)
                elif (link := self.links[site, port]).id not in down:
                    crossed.append(link.id)
                    arrivals.append((link.other(site), self.wiring.port(link, link.other(site))))
        return sorted(hosts), sorted(crossed)
