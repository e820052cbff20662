"""A handle on a running lab."""

import http.client
import json
import os
import secrets
import socket
import subprocess
import time
from collections.abc import Sequence
from typing import Any, Self
from urllib.parse import urlsplit

from ..controller.plan import Plan, load_plan
from ..topologies.network import Link
from . import faults, machine
from .control import current_plan
from .errors import LabError
from .folder import Folder, running_labs
from .inside import SUPERVISOR, Inside
from .launch import launch
from .layout import Layout

_FRESH_REPORTS = 3.0  # how long to wait for them before settling for older ones


class Lab:
    """Use `Lab.start` or `Lab.attach`. As a context manager, a lab goes down on leaving."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._inside = Inside(folder)
        self._owned: tuple[subprocess.Popen[bytes], socket.socket] | None = None
        if not folder.state.exists():
            raise LabError(f"the lab {folder.name} is still starting.", "try again in a moment.")
        state = json.loads(folder.state.read_text())
        self._hosts: dict[str, int] = state["hosts"]
        self.name = folder.name
        self.api: str = state["api"]
        first_plan = load_plan(folder.plan)
        self.network = first_plan.network
        self.layout = Layout(first_plan)

    @property
    def plan(self) -> Plan:
        return current_plan(self._folder)

    @classmethod
    def start(cls, plan: Plan, name: str | None = None, *, codec: str = "struct") -> Self:
        """Return once traffic is protected. The lab ends with this process, unless detached."""
        folder = Folder(f"lab-{os.getpid()}-{secrets.token_hex(2)}" if name is None else name)
        owned = launch(plan, folder, codec)
        lab = cls(folder)
        lab._owned = owned
        return lab

    @classmethod
    def attach(cls, name: str) -> Self:
        folder = Folder(name)
        machine.require()
        return cls(folder)

    def detach(self) -> None:
        """Leave the lab up when this process ends."""
        if self._owned:
            self._owned[1].send(b"stay")

    def down(self) -> None:
        self._inside.end()
        if self._owned:
            self._owned[1].close()
            self._owned[0].wait()
        self._folder.wait_until_gone()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.down()

    def address(self, site: str, version: int = 4) -> str:
        """The address to which applications send to reach a site."""
        return self.layout.address(self._built(site), version)

    def inspect(self) -> dict[str, Any]:
        layout = self.layout
        return {
            "name": self.name,
            "pid": self._inside.pid,
            "api": self.api,
            "plan": self.plan.as_json(),
            "sites": {
                site: {
                    "address": layout.address(site),
                    "address6": layout.address(site, 6),
                    "switch": layout.switch(site),
                    "host": layout.host(site),
                }
                for site in layout.numbers
            },
            "links": [
                {"id": link.id, "ends": list(link.ends), "interfaces": self._interfaces(link)}
                for link in layout.links
            ],
        }

    def popen(
        self, site: str | None, command: Sequence[str], **options: Any
    ) -> subprocess.Popen[Any]:
        """`subprocess.Popen` on a site's host or, for None, where the switches are."""
        return self._inside.popen(self._pid(site), command, **options)

    def run(
        self, site: str | None, command: Sequence[str], stdin: str = "", timeout: float = 60
    ) -> subprocess.CompletedProcess[str]:
        """Run a command to its end, and capture its output as text."""
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        with self.popen(site, command, text=True, errors="replace", **pipes) as process:
            try:
                output = process.communicate(stdin, timeout)
            except BaseException:
                process.kill()
                raise
        return subprocess.CompletedProcess(command, process.returncode, *output)

    def fabric(self, *command: str, stdin: str = "") -> str:
        """The output of a command that must succeed, run where the switches are."""
        done = self.run(None, command, stdin)
        if done.returncode:
            raise LabError(f"`{' '.join(command)}` failed: {' '.join(done.stderr.split())[:300]}")
        return done.stdout

    def open_socket(
        self,
        site: str | None,
        family: int = socket.AF_INET,
        kind: int = socket.SOCK_DGRAM,
        protocol: int = 0,
    ) -> socket.socket:
        """An ordinary socket on a site's host, for use in this process."""
        return self._inside.open_socket(self._pid(site), family, kind, protocol)

    def shell(self) -> None:
        """Mininet's prompt, on this process's terminal."""
        self._inside.shell()

    def cut(self, *link: str, silent: bool = False, one_way: bool = False) -> None:
        """Cut a link, named by its ends or its id. `one_way` drops what leaves the first end."""
        found = self.find_link(*link)
        if one_way:
            sender = link[0] if len(link) == 2 else found.ends[0]
            faults.silence(self.fabric, [self.layout.interface(sender, found)])
        elif silent:
            faults.silence(self.fabric, self._interfaces(found))
        else:
            faults.take_down(self.fabric, self._interfaces(found))

    def heal(self, *link: str) -> None:
        faults.heal(self.fabric, self._interfaces(self.find_link(*link)))

    def find_link(self, *link: str) -> Link:
        found = self.network.find_link(link)
        for site in found.ends:
            self._built(site)
        return found

    def kill(self, site: str | None = None) -> None:
        """Kill a site's agent or, without a site, the controller."""
        self._inside.ask(do="kill", daemon=self._daemon(site))

    def revive(self, site: str | None = None) -> None:
        """Start again what `kill` ended."""
        self._inside.ask(do="start", daemon=self._daemon(site))

    def memory(self, site: str | None = None) -> int:
        """The resident bytes of a site's agent or, without a site, of the controller."""
        pid = self._inside.ask(do="list")["pids"][self._daemon(site)]
        pages = int((self._inside.proc(pid) / "statm").read_text().split()[1])
        return pages * os.sysconf("SC_PAGE_SIZE")

    def flow_tables(self) -> dict[str, list[str]]:
        """Each site's rules as its switch reports them, without their counters."""
        dump = "ovs-ofctl", "-O", "OpenFlow13", "--no-stats", "dump-flows"
        return {
            site: sorted(self.fabric(*dump, self.layout.switch(site)).splitlines())
            for site in self.layout.numbers
        }

    def get(self, path: str) -> Any:
        """The JSON at a path of the controller's REST interface."""
        connection = http.client.HTTPConnection(urlsplit(self.api).netloc, timeout=5)
        try:
            connection.request("GET", path)
            return json.load(connection.getresponse())
        except (OSError, ValueError, http.client.HTTPException) as error:
            raise LabError(f"the controller at {self.api} does not answer: {error}.") from None
        finally:
            connection.close()

    def counters(self) -> dict[str, Any]:
        """Each agent's counters, as reported after this call began if the agent is running."""
        began = time.monotonic()
        while True:
            waited = time.monotonic() - began
            reports: dict[str, Any] = self.get("/v1/counters")
            if all(r["age"] < waited for r in reports.values()) or waited > _FRESH_REPORTS:
                return reports
            time.sleep(0.1)

    def _built(self, site: str) -> str:
        if self.network.site(site).name not in self._hosts:
            raise LabError(
                f"{site} is not in this lab.",
                "a lab of a large network holds only the sites on the plan's routes.",
            )
        return site

    def _pid(self, site: str | None) -> int:
        return SUPERVISOR if site is None else self._hosts[self._built(site)]

    def _daemon(self, site: str | None) -> str:
        return "controller" if site is None else f"agent-{self.layout.numbers[self._built(site)]}"

    def _interfaces(self, link: Link) -> list[str]:
        return [self.layout.interface(end, link) for end in link.ends]


def take_down(name: str) -> bool:
    """End the lab of that name, even one that is still starting. False if there is none."""
    folder = Folder(name)
    machine.require()
    if name not in running_labs():
        return False
    Inside(folder).end()
    folder.wait_until_gone()
    return True
