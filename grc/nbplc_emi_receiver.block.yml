# Written by definitions.py.
id: nbplc_emi_receiver
label: PLC EMI Receiver
category: '[NB-PLC]'
flags: [python]
parameters:
- {id: samp_rate, label: Sample rate, dtype: real, default: samp_rate}
- {id: setup_file, label: Set-up file, dtype: file_open, default: '', hide: '${ ''none'' if setup_file
    else ''part'' }'}
- {id: probe, label: Probe's ratio, dtype: real, default: '1', category: '', hide: '${ ''none'' if probe
    != 1 else ''part'' }'}
- {id: attenuator_db, label: Attenuator (dB), dtype: real, default: '0', category: '', hide: '${ ''none''
    if attenuator_db != 0 else ''part'' }'}
- {id: transducers, label: Transducer files, dtype: raw, default: '[]', category: '', hide: '${ ''none''
    if transducers != [] else ''part'' }'}
- {id: plot, label: Plot (PNG), dtype: file_save, default: '', hide: '${ ''none'' if plot else ''part''
    }'}
- id: streams
  label: Stream outputs
  dtype: enum
  default: none
  options: [none, traces]
  option_labels: [None, Traces]
  category: Outputs
  hide: part
- {id: trace_start, label: Traces start at (Hz), dtype: real, default: '0', category: Outputs, hide: '${
    ''part'' if streams == ''traces'' else ''all'' }'}
- {id: trace_step, label: Step (Hz), dtype: real, default: '150', category: Outputs, hide: '${ ''part''
    if streams == ''traces'' else ''all'' }'}
- {id: trace_points, label: Points, dtype: int, default: '1024', category: Outputs, hide: '${ ''part''
    if streams == ''traces'' else ''all'' }'}
- {id: settings_check, label: Settings, dtype: '${ __import__(''gnuradio.nbplc'').nbplc.grc_check(''emi_receiver'',
    locals()) }', default: None, hide: all}
inputs:
- {domain: stream, dtype: float}
outputs:
- {domain: stream, dtype: float, label: peak, vlen: '${ trace_points }', hide: '${ not streams == ''traces''
    }'}
- {domain: stream, dtype: float, label: quasi-peak, vlen: '${ trace_points }', hide: '${ not streams ==
    ''traces'' }'}
- {domain: stream, dtype: float, label: average, vlen: '${ trace_points }', hide: '${ not streams == ''traces''
    }'}
templates: {imports: from gnuradio import nbplc, make: 'nbplc.reporting_receiver(${samp_rate}, ${plot},
    nbplc.display_axis(${trace_start}, ${trace_step}, ${trace_points}), nbplc.grc_setup(${setup_file},
    nbplc.tone_mask(''g3-cenelec-a''), **{''calibrated'': True, ''span'': (), ''probe'': ${probe}, ''attenuator_db'':
    ${attenuator_db}, ''transducers'': ${transducers}}))'}
documentation: Measures as a CISPR 16-1-1 receiver does, in 200 Hz up to 150 kHz (band A) and in 9 kHz
  above (band B). When the flowgraph stops it prints its readings, and draws its traces if a plot file
  is named. The stream outputs give the readings so far in dBuV, after each second and at the end. Give
  a QT GUI Vector Sink the traces' start, step and number of points. A point without a reading is -100,
  and one without a limit is 300.
file_format: 1
