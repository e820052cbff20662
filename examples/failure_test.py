"""A failure test of your own. Run it with `sudo pytest examples/failure_test.py`."""


def test_london_reaches_prague_through_a_silent_cut(hitless_lab):
    lab = hitless_lab({"network": "cost239", "demands": [{"between": ["London", "Prague"]}]})
    with lab.probes(pps=200, controls=[("London", "Copenhagen")]) as probes:
        lab.cut("London", "Copenhagen", silent=True)
        ping = lab.run("London", ["ping", "-c", "3", "-i", "0.2", lab.address("Prague")])
        lab.heal("London", "Copenhagen")
    assert " 0% packet loss" in ping.stdout
    assert probes.intact
    assert probes.tallies[-1].lost > 0, "unprotected traffic did feel the cut"
