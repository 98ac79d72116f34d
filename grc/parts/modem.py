# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that sends and receives."""

from gnuradio import nbplc
from gnuradio.nbplc.blocks.modem_block import COUNTER_PORTS
from gnuradio.nbplc.mac.link.station import DEFAULT_QUEUE_LENGTH, DEFAULT_TIMEOUT_SECONDS

from .fields import Block, block, detail, field, optional, switch
from .shared import MASK_TEXT, VOLTS, mask_fields, message, rate_field
from .templates import MASK, callback


def modem_block() -> Block:
    modulations = ["auto", *nbplc.find_plan("g3-cenelec-a").modulations]
    modulation = field("modulation", "Modulation", "string", "auto", options=modulations)
    hidden = "${ not counter_ports }"
    return block(
        "modem",
        "PLC Modem",
        f"nbplc.modem({MASK}, ${{samp_rate}}, address=${{address}}, destination=${{destination}}, "
        "pan=${pan}, level_dbuv=${level}, crest_db=${crest}, "
        f"equalise=nbplc.grc_curve(${{equalise}}, {MASK}), modulation=${{modulation}}, "
        "tone_map=${tone_map}, queue_length=${queue_length}, timeout_seconds=${timeout}, "
        "wireshark=${wireshark})",
        """Carries packets to other PLC Modems over one wire or one frequency. It listens before it
        sends, repeats what was lost, and chooses the modulation and the tone map from what the
        other end hears. Its input and its output are unbroken streams of volts. No stream joins
        them inside, so the sum of several modems' outputs may be fed back to them all.

        A PDU on to_send goes to the destination, or to the address under send_to in its metadata.
        It comes out of the other modem's port received once, whole and in order. Otherwise it comes
        out of this modem's port failed, with a reason: the queue was full, nothing got through for
        the timeout, or the other end was restarted. The address 0xffff is every modem, and such a
        packet is sent once.

        The counters come twice a second, as one dictionary and as a pair on a port each. Message
        Pair to Var takes such a pair to a label. The Wireshark file is a pcap file or a named pipe.

        It cannot answer a real modem in time, and nothing is encrypted. Each end must send and
        receive at once, so one HackRF is not enough."""
        + MASK_TEXT
        + " The port also takes level_dbuv, modulation and tone_map.",
        parameters=[
            *mask_fields("g3"),
            rate_field(),
            field("address", "Address", "int", 1),
            field("destination", "Destination", "int", 2),
            detail("pan", "PAN", "int", "0x781d"),
            optional("level", "Level (dBuV)", "raw", "None"),
            modulation | {"hide": "${ 'part' if modulation == 'auto' else 'none' }"},
            optional("tone_map", "Fixed tone map", "raw", "None"),
            optional("crest", "Crest (dB)", "raw", "None"),
            optional("equalise", "Equalise curve", "file_open"),
            optional("queue_length", "Queue (packets)", "int", DEFAULT_QUEUE_LENGTH),
            optional("timeout", "Timeout (s)", "real", f"{DEFAULT_TIMEOUT_SECONDS:g}"),
            optional("wireshark", "Wireshark file", "file_save"),
            switch("counter_ports", "A port for each counter", hide="part"),
        ],
        inputs=[VOLTS, message("to_send"), message("control")],
        outputs=[
            VOLTS,
            *map(message, ("received", "failed", "counters")),
            *(message(port, hide=hidden) for port in COUNTER_PORTS),
        ],
        callbacks=[
            callback(f"set_mask({MASK})"),
            callback("set_level(${level})"),
            callback("set_modulation(${modulation}, ${tone_map})"),
            callback("set_destination(${destination})"),
        ],
    )
