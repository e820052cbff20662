"""The wire format as a Scapy layer. Importing this makes `Ether(data)` dissect it."""

import struct
from typing import Any, ClassVar

from scapy.fields import (
    ByteEnumField,
    ByteField,
    IntField,
    LongField,
    ShortField,
    XIntField,
    XStrLenField,
)
from scapy.layers.l2 import Ether
from scapy.packet import Packet, bind_layers

from . import wire


class Hitless(Packet):
    """`length` counts the coefficients and the symbol together. `digest` fills itself in."""

    name = "Hitless"
    fields_desc: ClassVar[list[Any]] = [
        ByteField("version", wire.VERSION),
        ByteEnumField("kind", wire.DATA, {wire.DATA: "data", wire.HEARTBEAT: "heartbeat"}),
        IntField("group", 0),
        ShortField("channel", 0),
        ShortField("lanes", 0),
        ShortField("length", 0),
        IntField("serial", 0),
        LongField("round", 0),
        XIntField("digest", None),
        XStrLenField("coefficients", b"", length_from=lambda p: min(p.lanes, p.length)),
        XStrLenField("symbol", b"", length_from=lambda p: max(p.length - p.lanes, 0)),
    ]

    def post_build(self, pkt: bytes, pay: bytes) -> bytes:
        if self.digest is None:
            digest = wire.digest(self.kind, self.serial, self.round, pkt[wire.HEADER_SIZE :])
            pkt = pkt[: wire.HEADER_SIZE - 4] + digest.to_bytes(4) + pkt[wire.HEADER_SIZE :]
        return pkt + pay

    def extract_padding(self, s: bytes) -> tuple[bytes, bytes]:
        """What follows is the next frame of a bundle, or else Ethernet's padding."""
        return (s, b"") if len(s) >= wire.HEADER_SIZE and s[0] else (b"", s)

    def mysummary(self) -> str:
        return self.sprintf("Hitless %kind% group %group% channel %channel% round %round%")


bind_layers(Ether, Hitless, type=wire.ETHERTYPE)
bind_layers(Hitless, Hitless)


class ScapyCodec:
    """Builds and dissects every frame with Scapy: slow, and byte for byte the same."""

    def __init__(self, source: bytes) -> None:
        self._source = source.hex(":")

    def encode(self, frame: wire.Frame) -> bytes:
        kind, group, channel, lanes, serial, number, row = frame
        layer = Hitless(
            kind=kind,
            group=group,
            channel=channel,
            lanes=lanes,
            length=len(row),
            serial=serial,
            round=number,
            coefficients=row[:lanes],
            symbol=row[lanes:],
        )
        return bytes(Ether(dst=wire.label(group, channel).hex(":"), src=self._source) / layer)

    def decode(self, data: bytes) -> wire.Frame:
        try:
            # Only the first frame of a bundle is asked for, and Scapy would dissect them all.
            layer = Ether(data[: wire.first_size(data)]).payload
        except struct.error:
            raise wire.MalformedError from None
        # Scapy fills the fields of a truncated header with their defaults.
        if not isinstance(layer, Hitless) or "digest" not in layer.fields:
            raise wire.MalformedError
        row = layer.coefficients + layer.symbol
        frame = layer.kind, layer.group, layer.channel, layer.lanes, layer.serial, layer.round, row
        return wire.check(data[:6], layer.version, layer.length, layer.digest, frame)
