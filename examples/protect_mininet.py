"""Protects a Mininet network of your own with one call. Needs root and a running Open vSwitch."""

from functools import partial

from mininet.net import Mininet
from mininet.node import OVSSwitch
from mininet.topo import Topo

from hitless.lab import protect


class Ring(Topo):
    def build(self):
        switches = [self.addSwitch(f"s{number}") for number in (1, 2, 3, 4)]
        for at, switch in enumerate(switches):
            self.addLink(switch, switches[at - 1])
            self.addLink(switch, self.addHost(f"h{at + 1}"))


net = Mininet(Ring(), switch=partial(OVSSwitch, datapath="user"), controller=None)
net.start()
try:
    with protect(net, [{"between": ["h1", "h2"]}]):
        net.configLinkStatus("s1", "s2", "down")
        print("protected:", net.ping([net["h1"], net["h2"]], timeout="1"), "% lost")
        net.configLinkStatus("s1", "s2", "up")
        net.configLinkStatus("s3", "s4", "down")
        print("unprotected:", net.ping([net["h3"], net["h4"]], timeout="1"), "% lost")
finally:
    net.stop()
