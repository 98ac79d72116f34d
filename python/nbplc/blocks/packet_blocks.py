# SPDX-License-Identifier: GPL-3.0-or-later
"""The frame transmitter and receiver, with the MAC frame added and stripped."""

from typing import Any

import pmt
from gnuradio import gr

from .._nbplc import decoded_frame, frame_receiver, frame_transmitter, tone_mask
from ..mac.packets import DEFAULT_PAN, DEFAULT_SNA, Packer, Unpacker


def packet_transmitter(
    mask: tone_mask,
    sample_rate: float | None = None,
    *,
    source: int = 0,
    destination: int = 1,
    pan: int = DEFAULT_PAN,
    sna: bytes | None = None,
    **signal: Any,
) -> frame_transmitter:
    """A frame_transmitter that sends each PDU as a MAC packet, in as many frames as it needs.

    The addresses are G3's short ones, within the network `pan`. On PRIME they are a node's LNID
    and 0 for the base, within the subnetwork `sna`. 0xffff is every node. The other keywords are
    frame_transmitter's.
    """
    packer = Packer(source, destination, pan, sna or DEFAULT_SNA)
    block = frame_transmitter(mask, sample_rate, **signal)
    packer(b"", mask, {})  # Raises now for addresses that the plan does not have.
    block.set_packer(packer)
    return block


def packet_receiver(
    mask: tone_mask,
    sample_rate: float,
    *,
    address: int | None = None,
    pan: int = DEFAULT_PAN,
    sna: bytes | None = None,
) -> frame_receiver:
    """A frame_receiver whose PDUs are a packet_transmitter's packets, exactly as they were sent.

    A packet with a damaged or missing frame does not come out. With an address, nor does one for
    another node. The metadata is that of the packet's last frame, with `source` and `destination`.
    """
    unpacker = Unpacker(
        sample_rate, address, pan, sna or DEFAULT_SNA, gr.logger("packet_receiver").info
    )

    def unpack(frame: decoded_frame, present_mask: tone_mask, pdu: Any) -> Any:
        packet = unpacker.read(frame, present_mask)
        if packet is None:
            return pmt.PMT_NIL
        metadata = pmt.car(pdu)
        for key, value in (("source", packet.source), ("destination", packet.destination)):
            metadata = pmt.dict_add(metadata, pmt.intern(key), pmt.from_long(value))
        return pmt.cons(metadata, pmt.init_u8vector(len(packet.data), list(packet.data)))

    block = frame_receiver(mask, sample_rate)
    block.set_unpacker(unpack)
    return block
