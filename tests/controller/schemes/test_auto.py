from hitless.controller import make_plan, parse_scenario


def test_the_default_takes_any_mix_of_demands_and_beats_two_copies():
    demands = [
        {"between": ["London", "Prague"]},
        {"between": ["Amsterdam", "Zurich"]},
        {"from": "Paris", "to": "Berlin", "lanes": 2},
        {"from": "London", "to": ["Milan", "Vienna"]},
        {"from": ["London", "Paris"], "to": "Vienna"},
    ]
    scenario = parse_scenario({"network": "cost239", "demands": demands})
    plan = make_plan(scenario)
    assert len(list(plan.lanes())) == 9
    assert plan.cost < make_plan(scenario, "1+1").cost
