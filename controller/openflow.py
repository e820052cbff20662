"""The Ryu app: makes each switch's table match the rules that it is given.

It reads a table before it writes, and touches only rules with our cookie. So a restarted
controller adopts what is in place, and other applications' rules are left alone.
"""

import logging
import socket
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from os_ken.base import app_manager  # before the rest of os-ken, whose imports form a cycle
from os_ken.controller import controller, ofp_event, ofp_handler
from os_ken.controller.handler import DEAD_DISPATCHER, MAIN_DISPATCHER, set_ev_cls
from os_ken.ofproto import ofproto_v1_3

from .rules import COOKIE, COOKIE_MASK, Rule

_WHOLE_COOKIE = 2**64 - 1

log = logging.getLogger(__name__)


@dataclass
class SwitchState:
    """`installed` is true once a barrier has confirmed the present rules without an error."""

    connected: bool = False
    installed: bool = False
    errors: list[str] = field(default_factory=list)


@dataclass
class _Session:
    datapath: Any
    awaited: int | None = None  # the xid of the table read or barrier that comes next
    found: set[int] = field(default_factory=set)


class HitlessApp(app_manager.OSKenApp):  # type: ignore[misc]
    OFP_VERSIONS = (ofproto_v1_3.OFP_VERSION,)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._lock = threading.Lock()
        self._rules: Mapping[int, Sequence[Rule]] = {}
        self._sessions: dict[int, _Session] = {}
        self._states: dict[int, SwitchState] = {}

    def install(self, rules: Mapping[int, Sequence[Rule]]) -> None:
        """Set the rules of each datapath id. Switches that are away get theirs on return."""
        with self._lock:
            changed = [dpid for dpid in rules if rules[dpid] != self._rules.get(dpid)]
            self._rules = rules
            for dpid in changed:
                self._states[dpid] = SwitchState(connected=dpid in self._sessions)
                if dpid in self._sessions:
                    self._read_table(self._sessions[dpid])

    def state(self, dpid: int) -> SwitchState:
        return self._states.get(dpid) or SwitchState()

    @set_ev_cls(ofp_event.EventOFPStateChange, [MAIN_DISPATCHER, DEAD_DISPATCHER])
    def _on_connection(self, event: Any) -> None:
        datapath = event.datapath
        with self._lock:
            if event.state == MAIN_DISPATCHER:
                self._sessions[datapath.id] = _Session(datapath)
                self._states[datapath.id] = SwitchState(connected=True)
                if datapath.id in self._rules:
                    self._read_table(self._sessions[datapath.id])
            elif self._session(datapath):
                del self._sessions[datapath.id]
                self._states[datapath.id] = SwitchState()

    @set_ev_cls(ofp_event.EventOFPFlowStatsReply, MAIN_DISPATCHER)
    def _on_table(self, event: Any) -> None:
        message = event.msg
        with self._lock:
            session = self._session(message.datapath)
            if session and session.awaited == message.xid:
                session.found.update(entry.cookie for entry in message.body)
                if not message.flags & ofproto_v1_3.OFPMPF_REPLY_MORE:
                    self._write_table(session)

    @set_ev_cls(ofp_event.EventOFPBarrierReply, MAIN_DISPATCHER)
    def _on_barrier(self, event: Any) -> None:
        with self._lock:
            session = self._session(event.msg.datapath)
            if session and session.awaited == event.msg.xid:
                state = self._states[session.datapath.id]
                state.installed = not state.errors

    @set_ev_cls(ofp_event.EventOFPErrorMsg, MAIN_DISPATCHER)
    def _on_error(self, event: Any) -> None:
        message = event.msg
        description = ofproto_v1_3.ofp_error_code_to_str(message.type, message.code)
        log.error("switch %x refused a message: %s", message.datapath.id, description)
        with self._lock:
            if self._session(message.datapath):
                state = self._states[message.datapath.id]
                state.installed = False
                if description not in state.errors:
                    state.errors.append(description)

    def _session(self, datapath: Any) -> _Session | None:
        """None for a connection that a newer one from the same switch has replaced."""
        session = self._sessions.get(datapath.id)
        return session if session and session.datapath is datapath else None

    def _read_table(self, session: _Session) -> None:
        datapath = session.datapath
        request = datapath.ofproto_parser.OFPFlowStatsRequest(
            datapath, cookie=COOKIE, cookie_mask=COOKIE_MASK
        )
        session.found, session.awaited = set(), datapath.set_xid(request)
        datapath.send_msg(request)

    def _write_table(self, session: _Session) -> None:
        """Add before deleting, so that a rule which is only replaced leaves no gap."""
        datapath = session.datapath
        parser = datapath.ofproto_parser
        wanted = {rule.cookie: rule for rule in self._rules.get(datapath.id, ())}
        for cookie, rule in wanted.items():
            if cookie not in session.found:
                datapath.send_msg(rule.flow_mod(datapath))
        datapath.send_barrier()
        for cookie in session.found - wanted.keys():
            removal = parser.OFPFlowMod(
                datapath,
                cookie=cookie,
                cookie_mask=_WHOLE_COOKIE,
                command=ofproto_v1_3.OFPFC_DELETE,
                out_port=ofproto_v1_3.OFPP_ANY,
                out_group=ofproto_v1_3.OFPG_ANY,
            )
            datapath.send_msg(removal)
        barrier = parser.OFPBarrierRequest(datapath)
        session.awaited = datapath.set_xid(barrier)
        datapath.send_msg(barrier)


def launch(listener: socket.socket) -> HitlessApp:
    """Run the app for the switches that connect to `listener`, until the process ends.

    os-ken would open its own socket on every address and only log a failure to bind, and
    nothing can stop its threads. Threads inherit being daemons, so all start from one.
    """
    manager = app_manager.AppManager.get_instance()
    handshake = manager.instantiate(ofp_handler.OFPHandler)
    app: HitlessApp = manager.instantiate(HitlessApp)

    def serve() -> None:
        app_manager.OSKenApp.start(handshake)  # its event loop, without its own listener
        app.start()
        while True:
            peer = listener.accept()
            threading.Thread(target=controller.datapath_connection_factory, args=peer).start()

    threading.Thread(target=serve, daemon=True).start()
    return app
