# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver's port `tones`, the decoder block, and PRIME's iteration."""

import re

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, nbplc

from helpers import other_modem
from helpers.frames import G3_A, PRIME, delivered, native, send
from helpers.support import ROOT, decode, noise, noise_for_snr, random_payloads

pytestmark = pytest.mark.timeout(60)

MANUAL = {}
exec(re.search(r"```python(.*?)```", (ROOT / "docs/own-receiver.md").read_text(), re.S)[1], MANUAL)


def stored(sink):
    return [sink.get_message(n) for n in range(sink.num_messages())]


def tones_of(samples, mask):
    top, sink = gr.top_block(), blocks.message_debug()
    receiver = nbplc.frame_receiver(mask, native(mask))
    top.connect(blocks.vector_source_f(np.r_[np.zeros(3000), samples, np.zeros(40000)]), receiver)
    top.msg_connect(receiver, "tones", sink, "store")
    top.run()
    return stored(sink)


def decoded(mask, port, pdus):
    top, sink, decoder = gr.top_block(), blocks.message_debug(), nbplc.frame_decoder(mask)
    top.msg_connect(decoder, "pdus", sink, "store")
    for pdu in pdus:
        decoder._post(pmt.intern(port), pdu)
    decoder._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    top.run()
    good = [pdu for pdu in stored(sink) if pmt.to_python(pmt.car(pdu))["ok"]]
    return [bytes(pmt.u8vector_elements(pmt.cdr(pdu))) for pdu in good]


def assert_both_ports_give(payload, samples, mask):
    (pdu,) = tones_of(samples, mask)
    soft = MANUAL["soft_bits"](pmt.to_python(pmt.car(pdu)), pmt.to_python(pmt.cdr(pdu)))
    assert decoded(mask, "tones", [pdu]) == [payload]
    assert decoded(mask, "soft_bits", [pmt.cons(pmt.car(pdu), pmt.to_pmt(soft))]) == [payload]


@pytest.mark.parametrize("ways", [[], ["generators-swapped", "tones-reversed"]])
@pytest.mark.parametrize("mod", range(4))
@pytest.mark.parametrize("plan", ["g3-cenelec-a", "g3-fcc", "prime"])
def test_another_modem_through_noise_and_an_echo(plan, mod, ways):
    make = other_modem.prime_frame if plan == "prime" else other_modem.g3_frame
    rng = np.random.default_rng(mod)
    samples, payload = make(rng, plan, mod, 60, ways=ways)
    line = np.convolve(samples, [1, 0, 0, 0, 0, 0.4])
    line += 0.25 * rng.standard_normal(len(line))
    assert_both_ports_give(payload, line, nbplc.tone_mask(plan).with_variants(ways))


@pytest.mark.parametrize(
    ("mask", "options"),
    [
        (nbplc.tone_mask("g3-cenelec-a", sfsk=True), {"modulation": "8psk", "tone_map": 0x3D}),
        (G3_A.with_variants(["steps-negated"]), {"modulation": "d8psk"}),
        (PRIME.with_variants(["steps-negated"]), {"modulation": "d8psk", "fec": False}),
    ],
)
def test_pilots_notches_and_negated_steps(mask, options):
    (payload,) = random_payloads(1, 40)
    padded = nbplc.encode_frame(mask, payload, **options).payload
    assert_both_ports_give(padded, send(mask, [payload], **options), mask)


def test_a_malformed_pdu_is_logged_and_stops_nothing(capfd):
    samples, payload = other_modem.g3_frame(np.random.default_rng(1), "g3-cenelec-a", 1, 30)
    (pdu,) = tones_of(samples, G3_A)
    frame, values = pmt.car(pdu), pmt.to_python(pmt.cdr(pdu))
    bad = {
        "must be a pair": pmt.intern("hello"),
        "this header and mask need": pmt.cons(frame, pmt.to_pmt(values[1:])),
        "not a number": pmt.cons(frame, pmt.to_pmt(values * np.float32("nan"))),
        "field fl": pmt.cons(pmt.dict_delete(frame, pmt.intern("fl")), pmt.cdr(pdu)),
    }
    assert decoded(G3_A, "tones", [*bad.values(), pdu]) == [payload]
    log = "".join(capfd.readouterr())
    assert [reason for reason in bad if reason not in log] == []


@pytest.mark.parametrize(
    ("modulation", "textbook_db"), [("dbpsk", 3.25), ("dqpsk", 6.25), ("d8psk", 9.75)]
)
def test_prime_is_a_decibel_ahead_of_the_textbook(modulation, textbook_db):
    payloads = random_payloads(100, 100)
    line = send(PRIME, payloads, modulation=modulation)
    line = line + noise(noise_for_snr(PRIME, textbook_db - 1), len(line))
    assert delivered(decode(line, native(PRIME), PRIME), payloads) >= 95
