"""A plain Mininet script whose only tie to hitless is the two daemons that it starts.

The controller finds the links by LLDP. Each agent finds itself, and reaches the controller
over TCP by a management link. Needs root, a running Open vSwitch, and `hitless` on the PATH.
"""

import json
import os
import secrets
import subprocess
import time
import urllib.request

from mininet.net import Mininet
from mininet.node import RemoteController

API = "http://192.168.77.254:8080"
os.environ["HITLESS_TOKEN"] = TOKEN = secrets.token_hex(16)


def rest(path, body=None):
    headers = {"Authorization": f"Bearer {TOKEN}", "Content-Type": "application/json"}
    request = urllib.request.Request(API + path, body and json.dumps(body).encode(), headers)
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as response:
        return json.load(response)


def wait_until_found(sites, links):
    for _ in range(300):
        time.sleep(0.2)
        try:
            seen = rest("/v1/network")
        except OSError:
            continue
        ready = [site for site in seen["sites"] if site["agent"] == "ready"]
        if (len(ready), len(seen["links"])) == (sites, links):
            return
    raise SystemExit("the controller did not find the whole network")


net = Mininet(controller=None)
net.addController("c0", RemoteController, ip="127.0.0.1", port=6653)
switches = [net.addSwitch(f"s{n}", datapath="user", protocols="OpenFlow13") for n in (1, 2, 3)]
hosts = [net.addHost(name) for name in ("north", "south")]  # s3 only carries traffic
for a, b in [
    *zip(switches, switches[1:] + switches[:1], strict=True),
    *zip(hosts, switches, strict=False),
]:
    net.addLink(a, b)
manager = net.addHost("manager", inNamespace=False, ip=None)
management = [net.addLink(host, manager) for host in hosts]

daemons = []
try:
    net.start()
    for number, (host, link) in enumerate(zip(hosts, management, strict=True), 1):
        host.cmd(f"ip address add 192.168.77.{number} peer 192.168.77.254 dev {link.intf1}")
        manager.cmd(f"ip address add 192.168.77.254 peer 192.168.77.{number} dev {link.intf2}")
        agent = ["hitless", "agent", f"--site={host}", f"--interface={host.intf()}"]
        daemons.append(host.popen([*agent, f"--controller={API}"]))
    daemons.append(subprocess.Popen(["hitless", "controller", "--listen=192.168.77.254:8080"]))

    wait_until_found(sites=2, links=3)
    print("the demand is", rest("/v1/demands", {"between": ["north", "south"]})["state"])
    print(hosts[0].cmd("ip -o link show hitless0").split("qdisc")[0])
    for cut in ("s2", "s3"):
        net.configLinkStatus("s1", cut, "down")
        print(f"without s1--{cut}:", net.ping(hosts, timeout="1"), "% lost")
finally:
    for daemon in daemons:
        daemon.terminate()
        daemon.wait()
    net.stop()
