import pytest

from support.commands import EXAMPLES, hitless_json

pytestmark = pytest.mark.lab

THREE = EXAMPLES / "three-connections.yaml"


def test_run_plays_the_events_and_loses_nothing():
    result = hitless_json("run", THREE)
    assert [event["what"].split()[0] for event in result["events"]] == ["cut", "healed"] * 2
    assert all(flow["received"] == flow["sent"] > 100 for flow in result["flows"])
    assert (result["kept"], result["rule_changes"]) == (True, 0)
    assert result["recovered"] > 50


def test_the_same_run_without_protection_loses_packets_and_exits_1():
    result = hitless_json("run", THREE, "--scheme", "none", status=1)
    assert sum(flow["lost"] for flow in result["flows"]) > 50
    assert (result["kept"], result["recovered"]) == (False, 0)
