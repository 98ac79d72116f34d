# SPDX-License-Identifier: GPL-3.0-or-later
# The public interface: each name, and the module that it comes from. Type checkers read this file,
# and so does __init__.py.

from ._nbplc import *  # noqa: F403
from ._nbplc import __version__ as __version__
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
from .blocks.modem_block import modem as modem
from .blocks.packet_blocks import (
    packet_receiver as packet_receiver,
    packet_transmitter as packet_transmitter,
)
from .blocks.series import series_source as series_source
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
from .judging.expecting import Difference as Difference, first_difference as first_difference
from .judging.explaining import Explanation as Explanation, explain as explain
from .judging.impedance import (
    ImpedanceLimit as ImpedanceLimit,
    ImpedanceResult as ImpedanceResult,
    ImpedanceRule as ImpedanceRule,
    check_impedance as check_impedance,
)
from .judging.measuring import check as check, decode as decode, spectrum as spectrum
from .judging.recognition import Recognition as Recognition, recognise as recognise
from .judging.scores import Score as Score, ScoreStep as ScoreStep
from .judging.scoring import score as score
from .judging.setup import Capture as Capture, Setup as Setup
from .judging.setup_file import load_setup as load_setup
from .live.captures import CaptureSettings as CaptureSettings
from .live.history.store import HistoryStore as HistoryStore
from .live.history.store_file import copy_history as copy_history
from .live.history.summary import read_history as read_history, read_survey as read_survey
from .live.history.views import write_history_report as write_history_report
from .live.line_survey import line_survey as line_survey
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
from .radios.transmitting.iq_file import IqFile as IqFile, write_for_radio as write_for_radio
from .report.vectors import frame_vectors as frame_vectors
from .sending.generating import signal_file_sink as signal_file_sink
from .sending.levels import HighestLevel as HighestLevel, highest_level as highest_level
from .tuning import Tuning as Tuning
