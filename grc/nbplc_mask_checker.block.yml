# Written by definitions.py.
id: nbplc_mask_checker
label: PLC Mask Checker
category: '[NB-PLC]'
flags: [python]
parameters:
- {id: setup_file, label: Set-up file, dtype: file_open, default: '', hide: '${ ''none'' if setup_file
    else ''part'' }'}
- id: plan
  label: Plan
  dtype: enum
  default: g3-cenelec-a
  options: [ghnem-cenelec-a, ghnem-cenelec-b, ghnem-cenelec-cd, ghnem-fcc, ghnem-fcc-1, ghnem-fcc-2, ghnem-arib,
    g3-cenelec-a, g3-cenelec-b, g3-fcc, g3-arib, prime]
  option_labels: [ghnem-cenelec-a, ghnem-cenelec-b, ghnem-cenelec-cd, ghnem-fcc, ghnem-fcc-1, ghnem-fcc-2,
    ghnem-arib, g3-cenelec-a, g3-cenelec-b, g3-fcc, g3-arib, prime]
  option_attributes:
    family: [ghnem, ghnem, ghnem, ghnem, ghnem, ghnem, ghnem, g3, g3, g3, g3, prime]
    region: [cenelec-a, cenelec-bcd, cenelec-bcd, fcc, fcc, fcc, arib, cenelec-a, cenelec-bcd, fcc, arib,
      cenelec-a]
    tones: [36, 15, 13, 143, 34, 106, 123, 36, 16, 72, 54, 97]
    own_rate: [400 kS/s, 400 kS/s, 400 kS/s, 1.6 MS/s, 1.6 MS/s, 1.6 MS/s, 1.6 MS/s, 400 kS/s, 400 kS/s,
      1.2 MS/s, 1.2 MS/s, 250 kS/s]
  hide: ${ 'none' if True else 'all' }
- {id: notches, label: '${ __import__(''gnuradio.nbplc'').nbplc.grc_notch_label(plan, notches) }', dtype: raw,
  default: '[]', hide: '${ ''all'' if not (True) else ''none'' if notches else ''all'' if plan.family
    == ''prime'' else ''part'' }'}
- id: sfsk
  label: S-FSK notch
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'all' if not (True) else 'none' if sfsk else 'all' if plan.family == 'prime' else 'part' }
- {id: masked_tones, label: Masked tones (besides the PMSC), dtype: raw, default: '[]', hide: '${ ''all''
    if not (True) else ''none'' if masked_tones else ''all'' if plan.family == ''prime'' else ''part''
    }'}
- {id: variants, label: Variants of the frames, dtype: raw, default: '[]', category: Advanced, hide: '${
    ''all'' if not (True) else ''none'' if variants else ''part'' }'}
- {id: samp_rate, label: Sample rate, dtype: real, default: samp_rate}
- id: device_class
  label: Class
  dtype: enum
  default: '122'
  options: ['122', '134']
  option_labels: ['122', '134']
  category: Rules
  hide: ${ 'none' if device_class != '122' else 'part' }
- id: three_phase
  label: Three phases at once
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  category: Rules
  hide: ${ 'none' if three_phase != False else 'part' }
- id: strict
  label: Judge the transition zones
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  category: Rules
  hide: ${ 'none' if strict != False else 'part' }
- id: output_capability
  label: Judge PRIME's least level
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  category: Advanced
  hide: ${ 'none' if output_capability != False else 'part' }
- {id: overrides, label: Limits by rule (dBuV), dtype: raw, default: '{}', category: Rules, hide: '${
    ''none'' if overrides != {} else ''part'' }'}
- {id: lines, label: Limit files, dtype: raw, default: '[]', category: Rules, hide: '${ ''none'' if lines
    != [] else ''part'' }'}
- {id: require, label: 'Must cover (Hz; None: the plan''s range)', dtype: raw, default: None, category: Rules,
  hide: '${ ''none'' if require != None else ''part'' }'}
- {id: guard_db, label: Uncertainty (dB), dtype: real, default: '0', category: Advanced, hide: '${ ''none''
    if guard_db != 0 else ''part'' }'}
- id: as_recorded
  label: Judge the traffic as it is
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  category: Advanced
  hide: ${ 'none' if as_recorded != False else 'part' }
- id: point
  label: Voltage taken
  dtype: enum
  default: line
  options: [line, port, unbalanced]
  option_labels: [Line to neutral, At a network's port, 'Line to neutral, all at one port']
  category: Input
  hide: ${ 'none' if point != 'line' else 'part' }
- {id: network, label: 'Test network, if there is one', dtype: string, default: '', category: Input, hide: '${
    ''none'' if network else ''part'' }'}
- id: calibrated
  label: Input is in volts
  dtype: bool
  default: 'True'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  category: Input
  hide: ${ 'none' if calibrated != True else 'part' }
- {id: span, label: Input spans (Hz), dtype: raw, default: (), category: Input, hide: '${ ''none'' if
    span != () else ''part'' }'}
- {id: ambient, label: Ambient capture, dtype: file_open, default: '', category: Input, hide: '${ ''none''
    if ambient else ''part'' }'}
- {id: computed, label: Input is computed, dtype: raw, default: None, category: Advanced, hide: '${ ''none''
    if computed != None else ''part'' }'}
- {id: flat_to, label: Recorder is flat to (Hz), dtype: raw, default: None, category: Advanced, hide: '${
    ''none'' if flat_to != None else ''part'' }'}
- {id: distortion, label: Recorder's harmonics (dBc), dtype: raw, default: None, category: Advanced, hide: '${
    ''none'' if distortion != None else ''part'' }'}
- {id: phase_noise, label: Radios' phase noise (dBc/Hz), dtype: raw, default: None, category: Advanced,
  hide: '${ ''none'' if phase_noise != None else ''part'' }'}
- id: no_limiter
  label: There is no limiter
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  category: Advanced
  hide: ${ 'none' if no_limiter != False else 'part' }
- {id: probe, label: Probe's ratio, dtype: real, default: '1', category: Input, hide: '${ ''none'' if
    probe != 1 else ''part'' }'}
- {id: attenuator_db, label: Attenuator (dB), dtype: real, default: '0', category: Input, hide: '${ ''none''
    if attenuator_db != 0 else ''part'' }'}
- {id: transducers, label: Transducer files, dtype: raw, default: '[]', category: Input, hide: '${ ''none''
    if transducers != [] else ''part'' }'}
- {id: calibration_file, label: 'Calibration, for its response', dtype: file_open, default: '', category: Input,
  hide: '${ ''none'' if calibration_file else ''part'' }'}
- {id: plot, label: Plot (PNG), dtype: file_save, default: '', hide: '${ ''none'' if plot else ''part''
    }'}
- id: streams
  label: Stream outputs
  dtype: enum
  default: none
  options: [none, margin, traces]
  option_labels: [None, Margin, Margin and traces]
  category: Outputs
  hide: part
- {id: trace_start, label: Traces start at (Hz), dtype: real, default: '0', category: Outputs, hide: '${
    ''part'' if streams == ''traces'' else ''all'' }'}
- {id: trace_step, label: Step (Hz), dtype: real, default: '150', category: Outputs, hide: '${ ''part''
    if streams == ''traces'' else ''all'' }'}
- {id: trace_points, label: Points, dtype: int, default: '1024', category: Outputs, hide: '${ ''part''
    if streams == ''traces'' else ''all'' }'}
- {id: settings_check, label: Settings, dtype: '${ __import__(''gnuradio.nbplc'').nbplc.grc_check(''mask_checker'',
    locals()) }', default: None, hide: all}
inputs:
- {domain: stream, dtype: float}
- {domain: message, id: control, optional: true}
outputs:
- {domain: stream, dtype: float, label: margin, hide: '${ streams == ''none'' }'}
- {domain: stream, dtype: float, label: reading, vlen: '${ trace_points }', hide: '${ not streams == ''traces''
    }'}
- {domain: stream, dtype: float, label: limit, vlen: '${ trace_points }', hide: '${ not streams == ''traces''
    }'}
- {domain: message, id: results, optional: true}
- {domain: message, id: verdict, optional: true}
templates:
  imports: from gnuradio import nbplc
  make: 'nbplc.reporting_checker(nbplc.grc_setup(${setup_file}, nbplc.grc_mask(''${plan}'', ${notches},
    ${sfsk}, ${masked_tones}, ${variants}), **{''calibrated'': ${calibrated}, ''span'': ${span}, ''device_class'':
    ${device_class}, ''three_phase'': ${three_phase}, ''strict'': ${strict}, ''output_capability'': ${output_capability},
    ''overrides'': ${overrides}, ''lines'': ${lines}, ''require'': ${require}, ''guard_db'': ${guard_db},
    ''as_recorded'': ${as_recorded}, ''point'': ''${point}'', ''network'': ${network}, ''ambient'': ${ambient},
    ''computed'': ${computed}, ''flat_to'': ${flat_to}, ''distortion'': ${distortion}, ''phase_noise'':
    ${phase_noise}, ''no_limiter'': ${no_limiter}, ''probe'': ${probe}, ''attenuator_db'': ${attenuator_db},
    ''transducers'': ${transducers}, ''calibration_file'': ${calibration_file}}), ${samp_rate}, ${plot},
    nbplc.display_axis(${trace_start}, ${trace_step}, ${trace_points}))'
  callbacks: ['with nbplc.grc_logged(self.${id}): self.${id}.set_mask(nbplc.grc_setup(${setup_file}, nbplc.grc_mask(''${plan}'',
      ${notches}, ${sfsk}, ${masked_tones}, ${variants}), **{''calibrated'': True, ''span'': ()}).mask())']
documentation: 'Judges all of its input by G.9901, and prints the verdict when the flowgraph stops.


  Its outputs give the verdict so far, after each second and at the end. ''results'' is a dictionary with
  the verdict, and the worst rule''s rule, margin_db and frequency_hz. ''verdict'' suits Message Pair
  to Var, with the variable''s name in quotes, and is PASS, FAIL or INCONCLUSIVE. ''margin'' is that rule''s
  margin in dB, for a Number Sink. ''reading'' and ''limit'' are traces in dBuV. At each frequency they
  show the limit with the least margin, and the reading by that limit''s own detector. Give a QT GUI Vector
  Sink the traces'' start, step and number of points. A point without a reading is -100, and one without
  a limit is 300.


  A TOML set-up file, as nbplc check reads it, gives the plan and any other setting. A field that is not
  at its default replaces the file''s value, or adds to its list. Limit files and transducer files are
  lists, such as [''coupler.csv''], and the limits by rule are such as {''in-band'': 118}.


  Behind a radio that is not calibrated, set ''Input is in volts'' to No. Only flatness and G3''s notch
  are then judged, because they compare the signal with itself.


  The mask can change while the flowgraph runs, through a variable or through a dictionary on the control
  port with any of the keys plan, notches, sfsk and masked_tones. One dictionary can go to all blocks.
  A value that cannot work is logged, and the old one is kept. What was measured before a change is dropped,
  and the next second is not judged, since it may still have been sent with the old mask.'
file_format: 1
