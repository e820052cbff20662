"""`demo` and `run`."""

import typer

from ..options import (
    Codec,
    CodecChoice,
    Json,
    Method,
    NetworkSource,
    Partial,
    ScenarioPath,
    SchemeName,
    TimeLimit,
    make_app,
)

app = make_app()


@app.command()
def demo(as_json: Json = False, codec: Codec = CodecChoice.STRUCT) -> None:
    """Cut a link in a real Mininet network, and lose no packet."""
    from ...controller.planning import yardstick_cost
    from ...lab import demo, experiment, machine
    from ..output import note, say
    from ..show_plan import show_plan
    from ..show_result import show_result

    machine.require()
    scenario, plan = demo.demo()
    if not as_json:
        say("Three connections across COST239 share one protection tree.\n")
        show_plan(plan, yardstick_cost(scenario.problem()))
        say()
    result = experiment.run(scenario, plan, codec, note)
    show_result(result, as_json)
    raise typer.Exit(0 if result.kept else 1)


@app.command()
def run(
    scenario: ScenarioPath,
    scheme: SchemeName = None,
    method: Method = None,
    time_limit: TimeLimit = None,
    partial: Partial = False,
    network: NetworkSource = None,
    codec: Codec = CodecChoice.STRUCT,
    as_json: Json = False,
) -> None:
    """Run a scenario's traffic and events in a lab. Exits 1 if a demand lost a packet."""
    from ...lab import experiment
    from ..output import note
    from ..show_result import show_result
    from ..solving import plan_scenario

    result = experiment.run(
        *plan_scenario(scenario, scheme, method, time_limit, partial, network), codec, note
    )
    show_result(result, as_json)
    raise typer.Exit(0 if result.kept else 1)
