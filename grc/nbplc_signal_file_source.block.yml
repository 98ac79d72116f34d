# Written by definitions.py.
id: nbplc_signal_file_source
label: PLC File Source
category: '[NB-PLC]'
flags: [python]
parameters:
- {id: path, label: File, dtype: file_open, default: ''}
- {id: samp_rate, label: Sample rate, dtype: real, default: samp_rate}
- {id: file_rate, label: 'Rate, if the file has none', dtype: real, default: '0', hide: part}
- {id: scale, label: 'Volts per unit (0: the file''s)', dtype: real, default: '0', hide: part}
- {id: channel, label: Channel, dtype: string, default: '', hide: part}
asserts: ['${ scale >= 0 and file_rate >= 0 }']
outputs:
- {domain: stream, dtype: float}
templates: {imports: from gnuradio import nbplc, make: 'nbplc.signal_file_source(${path}, ${samp_rate},
    rate=${file_rate} or None, scale=${scale} or None, channel=${channel} or None)'}
documentation: Plays any waveform that nbplc check reads, as volts. It does not resample, so it refuses
  a file whose sample rate is not the block's.
file_format: 1
