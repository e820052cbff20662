"""The Ryu app against real switches that hold other rules, or refuse ours."""

import pytest

from hitless.lab import Lab
from support import plans
from support.commands import eventually

pytestmark = pytest.mark.lab

STALE = "cookie=0x6874000000000001,priority=7,dl_type=0x1234,actions=drop"
FOREIGN = "cookie=0x99,priority=8,dl_type=0x1234,actions=drop"


def test_the_app_mends_its_own_rules_spares_others_and_reports_refusals():
    with Lab.start(plans.two_copies()) as lab:
        before = lab.flow_tables()
        lab.kill()
        lab.fabric("ovs-ofctl", "del-flows", "s1", "dl_type=0x88b5")
        lab.fabric("ovs-ofctl", "add-flows", "s1", "-", stdin=f"{STALE}\n{FOREIGN}\n")
        lab.fabric("ovs-ofctl", "del-flows", "s2")
        limit = "--id=@t create Flow_Table flow_limit=1 -- set Bridge s2 flow_tables=0=@t"
        lab.fabric("ovs-vsctl", "--", *limit.split())
        lab.revive()

        (error,) = eventually(lambda: lab.get("/v1/health")["errors"])
        assert error == "the switch at B refused a rule: OFPFMFC_TABLE_FULL(1)"
        eventually(lambda: lab.get("/v1/health")["sites"]["A"]["switch"] == "ready")
        assert lab.get("/v1/health")["sites"]["B"]["switch"] == "pending"
        (changed,) = set(lab.flow_tables()["A"]) ^ set(before["A"])
        assert "cookie=0x99" in changed
