# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks that stand in for a line: a channel, a test network and files."""

from gnuradio import nbplc
from gnuradio.nbplc.settings import Group, settings_of

from .fields import Block, block, choice, detail, field, only, optional, shown_if_set, switch
from .setting_fields import BY_KEY, setting_code, tab_field
from .shared import SETUP_FILE, VOLTS, mask_fields, message, rate_field
from .templates import MASK, callback, keywords, setup_code


def line_blocks() -> list[Block]:
    settings = {
        "gain": ("Gain", 1),
        "noise_dbuv": ("Noise (dBuV)", None),
        "snr_db": ("Or SNR per tone (dB)", None),
        "clock_offset_ppm": ("Clock offset (ppm)", 0),
        "echo_gain": ("Echo gain", 0),
        "echo_seconds": ("Echo delay (s)", 20e-6),
        "mains_hz": ("Mains (Hz)", 50),
        "hum_dbuv": ("Hum (dBuV)", None),
        "interferer_hz": ("Interferer (Hz)", 63.3e3),
        "interferer_dbuv": ("Interferer (dBuV)", None),
        "impulse_dbuv": ("Impulse crest (dBuV)", None),
        "impulse_seconds": ("Impulse decay (s)", 10e-6),
        "burst_dbuv": ("Bursts (dBuV)", None),
        "burst_seconds": ("Burst width (s)", 1e-3),
        "burst_degrees": ("Burst start (degrees)", 0),
        "noise_slope_db_per_khz": ("Noise slope (dB/kHz)", 0),
        "comb_dbuv": ("Comb, each carrier (dBuV)", None),
        "comb_hz": ("Comb spacing (Hz)", 10e3),
        "recorded_gain": ("Noise recording's gain", 1),
    }
    reading = keywords(rate="${noise_rate} or None", scale="${noise_scale} or None")
    values = {id: f"${{{id}}}" for id in settings} | {
        "signal_dbuv": "${signal_dbuv}",
        "mask": MASK,
        "response": "nbplc.read_response(${response_file}) or ${response}",
        "recorded_noise": f"nbplc.read_noise(${{noise_file}}, ${{samp_rate}}, {reading})",
    }
    arguments = ", ".join(f"{name}={value}" for name, value in values.items())
    hide_response = "${ 'all' if response_file else 'none' if response else 'part' }"
    with_snr = "snr_db is not None"
    channel = block(
        "line_channel",
        "PLC Channel",
        f"nbplc.line_channel(${{samp_rate}}, seed=${{seed}}, {arguments})",
        """Simulates a power line: a frequency response, an echo, a clock offset, white or sloped
        noise, mains hum, a carrier, a comb of carriers, and impulses and bursts of noise at twice
        the mains frequency. A level of None turns that effect off. All can change at run time.

        In place of the noise's level you can give the SNR per tone. The channel must then be told
        the sender's plan, notches and level, where None is the plan's default. The SNR counts the
        gain, but not the echo or the response.

        A response is a list of (Hz, dB) pairs such as [(40e3, 0), (90e3, -20)], or a file with a
        table of gains or losses. A noise recording is any waveform that nbplc check reads, and is
        played in a loop.""",
        parameters=[
            rate_field(),
            *(
                optional(id, label, "raw" if usual is None else "real", usual)
                for id, (label, usual) in settings.items()
            ),
            detail("signal_dbuv", "Sender's level (dBuV)", "raw", "None", when=with_snr),
            *mask_fields(shown=with_snr),
            optional("noise_file", "Noise recording", "file_open"),
            detail("noise_rate", "Its rate, if it has none", "real", 0, when="noise_file"),
            detail(
                "noise_scale", "Its volts per unit (0: the file's)", "real", 0, when="noise_file"
            ),
            field("response", "Response (Hz, dB)", "raw", "[]", hide=hide_response),
            optional("response_file", "Response file", "file_open"),
            detail("seed", "Seed", "int", 0),
        ],
        inputs=[VOLTS],
        outputs=[VOLTS],
        callbacks=[
            callback(f"configure({keywords(**{name: value})})") for name, value in values.items()
        ],
    )
    networks = {each.name: f"{each.name} ({each.clause})" for each in nbplc.test_networks()}
    termination = block(
        "termination",
        "PLC Test Network",
        "nbplc.termination('${network}', ${samp_rate}, ${source_ohms}, ${source_henries}, "
        "${at_port})",
        "Simulates one of the test networks that G.9901 loads a transmitter with. The input is the "
        "transmitter's open-circuit voltage, behind the source's resistance and inductance. The "
        "output is the voltage across the network, or the half of it that a measuring port shows.",
        parameters=[
            choice("network", "Network", networks),
            rate_field(),
            field("source_ohms", "Source (ohm)", "real", 1),
            detail("source_henries", "Source (H)", "real", 0),
            switch("at_port", "At a port (half)", hide=only("network != 'fcc'")),
        ],
        inputs=[VOLTS],
        outputs=[VOLTS],
    )
    return [channel, termination]


def file_blocks() -> list[Block]:
    sink = block(
        "signal_file_sink",
        "PLC File Sink",
        "nbplc.signal_file_sink(${path}, ${samp_rate})",
        "Writes volts as .f32, .sigmf-meta, .wav or .npy. The file appears under its name only "
        "when the flowgraph stops, so that it is never seen half written.",
        parameters=[field("path", "File", "file_save", "signal.sigmf-meta"), rate_field()],
        inputs=[VOLTS],
    )
    settings = [each for each in settings_of(nbplc.ReadOptions) if each.group is not Group.TRACE]
    reading = ", ".join(f"'{each.name}': {setting_code(each)}" for each in settings)
    mask = f"{setup_code(reading='{}')}.mask()"
    calibrated = setup_code(reading="{}", calibration_file="${calibration_file}")
    through_radio = "centre or ppm or max_offset or tune is not None or setup_file"
    source = block(
        "signal_file_source",
        "PLC File Source",
        f"nbplc.signal_file_source(${{path}}, ${{samp_rate}}, mask={mask}, loop=${{looped}}, "
        f"calibration={calibrated}.calibration, "
        f"**{setup_code(reading='{' + reading + '}')}.reading)",
        "Plays any waveform that nbplc check reads, as volts. It does not resample, so it refuses "
        "a file whose sample rate is not the block's. For complex samples that came through a "
        "radio, give the RF centre: the block then finds the plan's signal and shifts it back. Of "
        "a set-up file it takes the [input] table and the mask, and the fields go over those.",
        parameters=[
            field("path", "File", "file_open"),
            rate_field(),
            SETUP_FILE,
            shown_if_set(switch("looped", "The waveform repeats")),
            *map(tab_field, settings),
            tab_field(BY_KEY["calibration"]) | {"label": "Calibration, for its volts"},
            *mask_fields(shown=through_radio),
        ],
        inputs=[message("control", hide=f"${{ not ({through_radio}) }}")],
        callbacks=[callback(f"set_mask({mask})")],
        outputs=[VOLTS],
    )
    return [sink, source]
