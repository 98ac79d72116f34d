# SPDX-License-Identifier: GPL-3.0-or-later
# The public interface: each name, and the module that it comes from. Type checkers read this file,
# and so does __init__.py.

from ._nbplc import (
    FLAT_SHARE as FLAT_SHARE,
    MOST_BOOST_DB as MOST_BOOST_DB,
    MOST_OFFSET_HZ as MOST_OFFSET_HZ,
    NARROW_RBW_HZ as NARROW_RBW_HZ,
    NOISE_BANDWIDTH as NOISE_BANDWIDTH,
    PORT_LOSS_DB as PORT_LOSS_DB,
    PRIME_CHIRP_HZ as PRIME_CHIRP_HZ,
    PRIME_HEADER_PILOTS as PRIME_HEADER_PILOTS,
    PRIME_PAYLOAD_PILOTS as PRIME_PAYLOAD_PILOTS,
    SFSK_RANGE_HZ as SFSK_RANGE_HZ,
    WIDE_RBW_HZ as WIDE_RBW_HZ,
    __version__ as __version__,
    ambient_levels as ambient_levels,
    analyser_trace as analyser_trace,
    band_plan as band_plan,
    band_plans as band_plans,
    burst_source as burst_source,
    check_options as check_options,
    check_result as check_result,
    check_traces as check_traces,
    clip_detector as clip_detector,
    combine as combine,
    condition as condition,
    decoded_frame as decoded_frame,
    default_network as default_network,
    display_axis as display_axis,
    emi_receiver as emi_receiver,
    encode_frame as encode_frame,
    encoded_frame as encoded_frame,
    equaliser_gains as equaliser_gains,
    fcc_15_107c as fcc_15_107c,
    find_network as find_network,
    find_plan as find_plan,
    frame_caveat as frame_caveat,
    frame_receiver as frame_receiver,
    frame_summary as frame_summary,
    frame_transmitter as frame_transmitter,
    input_facts as input_facts,
    interval_result as interval_result,
    largest_offset as largest_offset,
    largest_payload as largest_payload,
    limit as limit,
    limits as limits,
    line_channel as line_channel,
    line_monitor as line_monitor,
    line_to_radio as line_to_radio,
    mask_checker as mask_checker,
    ofdm_modulator as ofdm_modulator,
    ofdm_parameters as ofdm_parameters,
    radio_to_line as radio_to_line,
    repeat_guard as repeat_guard,
    rule_result as rule_result,
    send_guard as send_guard,
    shaping_filter as shaping_filter,
    stretch as stretch,
    termination as termination,
    test_network as test_network,
    test_networks as test_networks,
    test_signal_source as test_signal_source,
    tone_mask as tone_mask,
    trace as trace,
)
from .blocks.channel_files import read_noise as read_noise, read_response as read_response
from .blocks.file_blocks import (
    reporting_checker as reporting_checker,
    reporting_receiver as reporting_receiver,
    signal_file_source as signal_file_source,
)
from .blocks.grc_checks import grc_check as grc_check, grc_notch_label as grc_notch_label
from .blocks.grc_support import (
    grc_curve as grc_curve,
    grc_level as grc_level,
    grc_line_centre as grc_line_centre,
    grc_logged as grc_logged,
    grc_mask as grc_mask,
    grc_payloads as grc_payloads,
    grc_setup as grc_setup,
    grc_sna as grc_sna,
    valid_mask as valid_mask,
)
from .blocks.packet_blocks import (
    packet_receiver as packet_receiver,
    packet_transmitter as packet_transmitter,
)
from .files import (
    ReadOptions as ReadOptions,
    Recording as Recording,
    TraceFile as TraceFile,
    open_input as open_input,
    open_recording as open_recording,
)
from .files.impedances import Impedance as Impedance, read_impedance as read_impedance
from .judging.assessment import (
    Assessment as Assessment,
    assert_compliant as assert_compliant,
    assess as assess,
    assess_together as assess_together,
)
from .judging.batch import assess_files as assess_files
from .judging.impedance import (
    ImpedanceLimit as ImpedanceLimit,
    ImpedanceResult as ImpedanceResult,
    ImpedanceRule as ImpedanceRule,
    check_impedance as check_impedance,
)
from .judging.measuring import check as check, decode as decode, spectrum as spectrum
from .judging.recognition import Recognition as Recognition, recognise as recognise
from .judging.setup import Capture as Capture, Setup as Setup
from .judging.setup_file import load_setup as load_setup
from .live.captures import CaptureSettings as CaptureSettings
from .live.history.reading import read_history as read_history
from .live.history.store import HistoryStore as HistoryStore
from .live.history.views import write_history_report as write_history_report
from .live.monitor import compliance_monitor as compliance_monitor
from .live.status import StatusPrinter as StatusPrinter
from .live.web.page import WebPage as WebPage
from .mac import (
    MacFrame as MacFrame,
    MacReader as MacReader,
    complete_mac as complete_mac,
    read_mac as read_mac,
)
from .qt import MonitorView as MonitorView, ProbeTabs as ProbeTabs
from .radios.audio.sound_card import (
    sound_card_sink as sound_card_sink,
    sound_card_source as sound_card_source,
)
from .radios.calibrating.calibration import (
    Calibration as Calibration,
    load_calibration as load_calibration,
)
from .radios.drivers.soapy import (
    hackrf_sink as hackrf_sink,
    hackrf_source as hackrf_source,
    soapy_sink as soapy_sink,
    soapy_source as soapy_source,
)
from .radios.drivers.usrp import usrp_sink as usrp_sink, usrp_source as usrp_source
from .radios.hierarchy import guarded_converter as guarded_converter
from .sending.generating import signal_file_sink as signal_file_sink
from .sending.levels import HighestLevel as HighestLevel, highest_level as highest_level
from .tuning import Tuning as Tuning
