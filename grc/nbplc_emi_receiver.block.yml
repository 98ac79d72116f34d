# Written by definitions.py.
id: nbplc_emi_receiver
label: PLC EMI Receiver
category: '[NB-PLC]'
flags: [python]
parameters:
- {id: samp_rate, label: Sample rate, dtype: real, default: samp_rate}
- {id: plot, label: Plot (PNG), dtype: file_save, default: '', hide: '${ ''none'' if plot else ''part''
    }'}
- {id: settings_check, label: Settings, dtype: '${ __import__(''gnuradio.nbplc'').nbplc.grc_check(''emi_receiver'',
    locals()) }', default: None, hide: all}
inputs:
- {domain: stream, dtype: float}
templates: {imports: from gnuradio import nbplc, make: 'nbplc.reporting_receiver(${samp_rate}, ${plot})'}
documentation: Measures as a CISPR 16-1-1 receiver does, in 200 Hz up to 150 kHz (band A) and in 9 kHz
  above (band B). When the flowgraph stops it prints its readings, and draws its traces if a plot file
  is named.
file_format: 1
