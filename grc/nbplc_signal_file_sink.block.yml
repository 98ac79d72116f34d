# Written by definitions.py.
id: nbplc_signal_file_sink
label: PLC File Sink
category: '[NB-PLC]'
flags: [python]
parameters:
- {id: path, label: File, dtype: file_save, default: signal.sigmf-meta}
- {id: samp_rate, label: Sample rate, dtype: real, default: samp_rate}
- {id: settings_check, label: Settings, dtype: '${ __import__(''gnuradio.nbplc'').nbplc.grc_check(''signal_file_sink'',
    locals()) }', default: None, hide: all}
inputs:
- {domain: stream, dtype: float}
templates: {imports: from gnuradio import nbplc, make: 'nbplc.signal_file_sink(${path}, ${samp_rate})'}
documentation: Writes volts as .f32, .sigmf-meta, .wav or .npy. The file appears under its name only when
  the flowgraph stops, so that it is never seen half written.
file_format: 1
