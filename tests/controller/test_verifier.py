import pytest

from hitless.controller import Plan, verify
from hitless.topologies import InputError
from support import plans
from support.plans import channel, lane


def problems(plan, **changes):
    return verify(Plan.model_validate(plan.as_json() | changes)).problems


@pytest.mark.parametrize("make", plans.ZOO)
def test_a_good_plan_keeps_its_promise_and_not_a_larger_one(make):
    plan = make()
    assert problems(plan) == []
    assert problems(plan, survive={"links": plan.survive.links + 1})


def test_any_wrong_coefficient_in_a_shared_tree_is_caught():
    data = plans.three_connections().as_json() | {"cost": None}
    for each in data["groups"][0]["channels"]:
        whole = each["sum"]
        for term in whole:
            each["sum"] = whole | {term: 2}
            assert not verify(Plan.model_validate(data)).ok, (each["name"], term)
        each["sum"] = whole


def test_the_failure_and_the_loss_are_named():
    plan = plans.plan_of(
        [lane("a", "A", "D")], [channel("working", "ABD", "a"), channel("spare", "ABCD", "a")]
    )
    assert problems(plan) == ["if the link A--B failed, D would lose a (group 1)"]


def test_a_plan_that_never_delivers_is_told_so():
    plan = plans.plan_of([lane("a", "A", "B"), lane("b", "A", "B")], [channel("x", "AB", "a b")])
    assert problems(plan)[0].startswith("even with no failure, B would lose a and B would lose b")


def test_dependent_sums_are_caught():
    data = plans.two_parities().as_json()
    data["groups"][0]["channels"][3]["sum"] = {"a": 2, "b": 4}  # twice the third
    (breach,) = verify(Plan.model_validate(data)).breaches
    assert {link[0] for link in breach.failure.links} == {"A", "B"}


def test_one_bad_phase_is_caught():
    data = plans.rotating_parity().as_json()
    data["groups"][0]["channels"].pop()
    assert not verify(Plan.model_validate(data)).ok


def test_sites_and_shared_risks():
    through_one_site = plans.plan_of(
        [lane("a", "A", "B")], [channel("working", "AMB", "a"), channel("spare", "ACMDB", "a")]
    )
    assert problems(through_one_site) == []
    assert problems(through_one_site, survive={"sites": 1}) == [
        "if the site M failed, B would lose a (group 1)"
    ]
    assert problems(plans.two_copies(), survive={"sites": 1}) == []
    assert problems(plans.two_copies(), survive={"risks": [["A--C", ["C", "B"]]]}) == []
    assert problems(plans.two_copies(), survive={"risks": [["A--C", ["A", "B"]]]}) == [
        "if the links A--B and A--C failed, B would lose a (group 1)"
    ]


def test_exposed_must_be_exact():
    plan = plans.plan_of([lane("a", "A", "C")], [channel("x", "ABC", "a"), channel("y", "AD", "a")])
    assert problems(plan, exposed=["A--B", "B--C"]) == []
    assert "B--C failed" in problems(plan, exposed=["A--B"])[0]
    assert "A--D is listed as exposed" in problems(plan, exposed=["A--B", "B--C", "A--D"])[0]


def test_a_wrong_cost_and_an_overloaded_link_are_faults():
    assert problems(plans.two_copies(), cost=2) == [
        "the plan gives its cost as 2, and its channels cost 3"
    ]
    data = plans.two_copies().as_json()
    data["groups"][0]["lanes"][0]["rate"] = "4Mbit"
    data["network"]["links"][0]["capacity"] = "4Mbit"
    assert verify(Plan.model_validate(data)).ok
    data["network"]["links"][0]["capacity"] = "3Mbit"
    assert "A--B would carry 4Mbit from A" in verify(Plan.model_validate(data)).problems[0]


def test_a_relay_that_only_sometimes_solves_a_lane_cannot_be_counted_on_to_leave_it_out():
    """R hears b + c. Whenever c is idle it solves b and adds it, and T is left with a + b."""
    lanes = [lane("a", "R", "T"), lane("b", "S", "U"), lane("c", "S", "U")]
    channels = [channel("b'", "SU", "b"), channel("c'", "SU", "c"), channel("x", "RT", "a b")]
    assert problems(plans.plan_of(lanes, channels, survive={"links": 0})) == []
    channels.append(channel("mixed", "SR", "b c"))
    assert "T would lose a" in problems(plans.plan_of(lanes, channels, survive={"links": 0}))[0]


def test_a_promise_too_large_to_check_is_refused():
    relays = "BCDEFGHIJKLMNOPQRSTUVWXY"
    channels = [channel(relay, f"A{relay}Z", "a") for relay in relays]
    with pytest.raises(InputError, match="the limit is 200,000"):
        verify(plans.plan_of([lane("a", "A", "Z")], channels, survive={"links": 8}))
