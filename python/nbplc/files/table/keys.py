# SPDX-License-Identifier: GPL-3.0-or-later
"""The names that instruments give their settings, as patterns for lower-case text."""

NAME = r"trace ?name"
X_UNIT = r"(x|h|horizontal)[- ]?(axis )?units?|freq(uency)? units?"
VERTICAL_UNIT = r"(vertical|y|v)[- ]?(axis )?units?( label)?"
LEVEL_UNIT = r"(y[- ]?(axis )?|amp\w* |level |vertical |data )?units?"

# Of a waveform.
INTERVAL = r"(x ?)?increment|(sample|sampling|time) (interval|period)|delta [tx]|dt|tinc"
RATE = r"(sample|sampling) ?(rate|frequency)|fs"
SAMPLE_COUNT = r"record length|number of (data )?points|memory length|size"
SEGMENT_COUNT, SEGMENT_SIZE = r"segments", r"segment ?size"
IQ_CENTRE = r"iq centerfrequency"

# Of a trace.
START, STOP = r"(x ?)?start( freq\w*)?", r"(x ?)?stop( freq\w*)?"
BANDWIDTH = r"rbw|res(olution)? ?(bw|bandwidth)|(if )?bandwidth"
VIDEO_BANDWIDTH = r"vbw|vid(eo)? ?(bw|bandwidth)"
DETECTOR = r"(\w+ ){,2}(det|dete[ck]t(or|ion)?s?)( ?\d| type| mode| function)?"
TRACE_MODE, ANY_MODE = r"trace (type|mode)|function", r"trace ?\w?|type|mode"
STEP, DWELL_TIME = r"step( ?size| ?width)?", r"(meas\w*\.?|dwell) ?time"
SWEEP_TIME = r"swe?e?p ?time|swt"
SWEEP_COUNT = r"swe?e?p ?count|(avg|average)/hold (num(ber)?|count)"
POINT_COUNT = r"values|num(ber)? ?(of )?points|points"
HEADING = r"(trace|scan) ?\w{1,2} ?:?"

# Of a network analyser's sweep, or of a typed curve.
PARAMETER = r"meas\w* type"
FORM = r"(data |trace |display )?format|data unit"
REFERENCE = r"((ref\w*\.?|sys\w*|char\w*\.?|port ?1?) ?)?(imped\w*|z ?[0o])|[zr] ?ref|reference"
INTERPOLATION = r"(freq\w* |x[- ]?axis )?interp\w*"

# These change no reading, so they need no note. They say who made the file and when, repeat what
# its rows show, or describe the instrument's screen.
DESCRIPTIONS = "|".join(
    [
        r"(instrument|machine|model|serial|firmware|version|writer|reader|rel\.)( .*)?|(file)?type",
        r"(.* )?(date|version)|time(stamp.*)?|title|comments?|labels?|operator",
        r"temperature|humidity|source|channels?|samples|trace ?\w?|marker",
        rf"{START}|{STOP}|span|cent(er|re)( freq\w*)?|{POINT_COUNT}|{SAMPLE_COUNT}",
        r"trigger.*|(vertical|horizontal) (scale|position)|ref(erence)? level|[xy]-axis|ifbw",
    ]
)
