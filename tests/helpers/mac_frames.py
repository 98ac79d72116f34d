# SPDX-License-Identifier: GPL-3.0-or-later
"""MAC frames, built apart from the product's code."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pytest
from gnuradio import nbplc

from helpers.support import generate, noise, noise_for_snr, program

G3_A, PRIME = nbplc.tone_mask("g3-cenelec-a"), nbplc.tone_mask("prime")
# Both were worked out apart from this code. The first is a UDP packet that fills a ROBO frame.
HEADER = "6188291D780C012A00"
UDP = "7E33F310AF5A000100100001000DC001C100010000600100FF0200"
PLAIN = bytes.fromhex(f"01001B {HEADER} {UDP} 00000000 11D9")
SECURED = bytes.fromhex(
    "010031 6988291D780C012A00 0D235112A000 721D8CF9AF919FB134363150CA78ACFBE73CE52064C728B2E03881"
    "57D0F1A3C19CD14FDD0D465CF50D923B2A7FB87AB7B7 00000000 8474"
)
SNA = bytes.fromhex("0080e136d860")


def remainder(data, polynomial):
    """By long division, as a CRC is defined."""
    width = polynomial.bit_length() - 1
    value = int.from_bytes(data) << width
    while value >> width:
        value ^= polynomial << value.bit_length() - 1 - width
    return value.to_bytes(width // 8)


def bits(*fields):
    text = "".join(f"{value:0{width}b}" for value, width in fields)
    return int(text, 2).to_bytes(len(text) // 8)


def packet(payload, control=0, channel=256, version="1.3.6"):
    header = bits((1, 6), (control, 1), (channel, 9), (3, 8), (1234, 14), (len(payload), 10))
    return header + bytes(version == "1.4") + payload


def generic(body, down=0, sna=SNA):
    start = bits((down, 10), (2, 6))
    data = start + remainder(sna + start, 0x107) + body
    return data + remainder(sna + data, 0x104C11DB7)


def beacon(sna=SNA, version="1.3.6"):
    data = b"\x27\x00\x20\x00\x00\x48" + sna + b"\0\0"
    if version == "1.4":
        data = b"\x27\x00\x00\x00\x00\x00\x48" + sna + b"\0"
    return data + remainder(data + b"\0\1\4\0" * (version == "1.4"), 0x104C11DB7)


def record(mask, payloads, snr_db=20, **options):
    volts = generate(mask, frames=len(payloads), payloads=payloads, level_dbuv=120, **options)
    (volts + noise(noise_for_snr(mask, snr_db), len(volts))).astype("f4").tofile("x.f32")
    return f"x.f32 --rate {mask.plan.ofdm.sample_rate_hz} --plan {mask.plan.name}"


def tshark(name, *fields, options=(), script=None):
    """Wireshark runs no script for root, so a test that is root runs it as an ordinary user."""
    command = [program("tshark"), "-n", "-r", "-", "-T", "fields", *options]
    command += [word for field in fields for word in ("-e", field)]
    user = {"user": 65534, "group": 65534, "extra_groups": []} if os.geteuid() == 0 else {}
    with tempfile.TemporaryDirectory(dir="/tmp") as home:
        Path(home).chmod(0o755)
        command += ["-X", f"lua_script:{shutil.copy(script, home)}"] if script else []
        shown = subprocess.check_output(
            command,
            input=Path(name).read_bytes(),
            cwd=home,
            env=os.environ | {"HOME": home},
            **user,
        )
    return [line.split("\t") for line in shown.decode().splitlines()]


def long_udp(data):
    """6LoWPAN leaves out the addresses, but the checksum covers them."""
    addresses = bytes.fromhex("fe80000000000000781d00fffe00002a fe80000000000000781d00fffe00010c")
    length = (8 + len(data)).to_bytes(2)
    covered = addresses + length + b"\0\x11\xf0\xb1\xf0\xb0" + length + data
    checksum = -int(np.frombuffer(covered, ">u2").sum(dtype=int)) % 0xFFFF
    return bytes.fromhex(f"{HEADER} 7E33F310") + checksum.to_bytes(2) + data


UDP_CHECKS = ["-o", "6lowpan.rfc4944_short_address_format:TRUE", "-o", "udp.check_checksum:TRUE"]
DATA = bytes(range(150)) * 2


def g3_traffic():
    frames = [long_udp(DATA), SECURED[3:-6]]
    segments = [s for frame in frames for s in nbplc.complete_mac(G3_A, frame, modulation="robo")]
    return record(G3_A, [PLAIN, b"no MAC frame", *segments], 12, modulation="robo")


def assert_g3_traffic(name):
    fields = ["wpan.src16", "udp.dstport", "udp.checksum.status", "data.data", "_ws.malformed"]
    fields += [
        "wpan.aux_sec.frame_counter",
        "wpan.aux_sec.key_index",
        "wpan-tap.lqi",
        "wpan-tap.rss",
    ]
    short, joined, secured = tshark(name, *fields, options=UDP_CHECKS)
    assert short[:5] == ["0x002a", "61616", "1", UDP[12:].lower(), ""]
    assert joined[:5] == ["0x002a", "61616", "1", DATA.hex(), ""]
    assert [secured[0], *secured[4:7]] == ["0x002a", "", str(0xA0125123), "0x00"]
    assert int(joined[7]) == pytest.approx(4 * (12 + 10), abs=2)
    assert float(joined[8]) == pytest.approx(120 - 107, abs=0.3)
