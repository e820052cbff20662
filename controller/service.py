"""The running controller: one plan, kept installed in the switches and the agents."""

import time
from typing import Any

from ..dataplane.program import Program, Report
from ..topologies.errors import InputError, suggest
from .errors import ProtectionError
from .openflow import HitlessApp
from .plan import Plan
from .programs import compile_programs
from .rules import compile_rules
from .verifier import verify
from .wiring import Wiring

_AGENT_GONE = 2.0  # seconds without a report


class Service:
    def __init__(self, plan: Plan, wiring: Wiring, app: HitlessApp) -> None:
        verdict = verify(plan)
        if not verdict.ok:
            raise ProtectionError(f"the plan is not installed: {verdict.problems[0]}.")
        wiring.check_covers(plan)
        self.plan = plan
        self._wiring = wiring
        self._app = app
        self._reports: dict[str, tuple[float, Report]] = {}
        groups = dict(enumerate(plan.groups, 1))
        self._programs = compile_programs(plan.network, groups, wiring)
        rules = compile_rules(plan.network, groups, wiring)
        app.install({wiring.sites[site].dpid: table for site, table in rules.items()})

    def take_report(self, report: Report) -> Program | None:
        """Note an agent's report, and return its program if it does not run that yet."""
        if report.site not in self._programs:
            raise InputError(
                f"there is no site {report.site}.", suggest(report.site, self._programs)
            )
        self._reports[report.site] = time.monotonic(), report
        program = self._programs[report.site]
        return program if program.revision != report.revision else None

    def health(self) -> dict[str, Any]:
        """`ready` once every switch has confirmed its rules and every agent runs its program."""
        sites, errors = {}, []
        for site, attachment in self._wiring.sites.items():
            switch = self._app.state(attachment.dpid)
            errors += [f"the switch at {site} refused a rule: {error}" for error in switch.errors]
            heard, report = self._reports.get(site, (0.0, None))
            if report is None or time.monotonic() - heard > _AGENT_GONE:
                agent = "gone"
            elif report.error:
                agent = "pending"
                errors.append(f"the agent at {site}: {report.error}")
            else:
                agent = "ready" if report.revision == self._programs[site].revision else "pending"
            state = "ready" if switch.installed else "pending" if switch.connected else "gone"
            sites[site] = {"switch": state, "agent": agent}
        ready = all(state == "ready" for site in sites.values() for state in site.values())
        return {"ready": ready, "sites": sites, "errors": errors}

    def counters(self) -> dict[str, Any]:
        """Each agent's last report, with its age in seconds."""
        now = time.monotonic()
        return {
            site: {"age": now - heard, **report.model_dump(include={"flows", "frames", "drops"})}
            for site, (heard, report) in self._reports.items()
        }
