import json

import pytest

from hitless.controller import load_plan
from hitless.topologies import InputError
from support import plans
from support.plans import channel, lane


@pytest.fixture
def load(tmp_path):
    def load(data):
        (tmp_path / "plan.json").write_text(json.dumps(data))
        return load_plan(tmp_path / "plan.json")

    return load


@pytest.mark.parametrize("make", plans.ZOO)
def test_a_plan_is_the_same_after_saving_and_loading(load, make):
    plan = make()
    assert load(plan.as_json()).as_json() == plan.as_json()


def test_a_channel_costs_its_links_times_its_share_of_the_phases():
    plan = plans.rotating_parity()
    assert plan.groups[0].cost(plan.network) == pytest.approx(6)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"links": ["A--X"]}, "channel spare: there is no link A--X"),
        ({"links": ["A--C"]}, "do not reach B"),
        ({"links": ["B--C"]}, "B--C is not joined to A"),
        ({"links": ["A--B", "A--C", "B--C"]}, "closes a loop"),
        ({"links": ["A--C", "A--C", "B--C"]}, "A--C appears 2 times"),
        ({"to": ["Z"]}, "no site Z"),
        ({"sum": {"b": 1}}, "b is no lane or channel"),
        ({"sum": {"a": 256}}, r"channels\[1\].sum.a: should be less than or equal to 255"),
        ({"sum": {"working": 1}}, "does not end at A"),
        ({"name": "a"}, "the name a appears 2 times"),
        ({"phases": [1]}, "phase 1 never comes"),
        ({"form": "A"}, "form: unknown key"),
    ],
)
def test_a_malformed_channel_is_refused(load, change, complaint):
    data = plans.two_copies().as_json()
    data["groups"][0]["channels"][1] |= change
    with pytest.raises(InputError, match=complaint):
        load(data)


def test_sums_may_not_depend_on_each_other_in_a_cycle(load):
    channels = [channel("x", "AB", "a y"), channel("y", "BA", "x")]
    with pytest.raises(InputError, match="in a cycle"):
        load(plans.plan_data([lane("a", "A", "B")], channels))


def test_switches_cannot_carry_a_code(load):
    data = plans.two_copies().as_json()
    data["groups"][0]["carrier"] = "switches"
    with pytest.raises(InputError, match="switches cannot code"):
        load(data)


def test_other_files_are_told_from_plans(load):
    with pytest.raises(InputError, match="cannot read plan version 2"):
        load({"version": 2})
    with pytest.raises(InputError, match="is a scenario, not a plan"):
        load({"network": "cost239", "demands": "all-pairs"})
