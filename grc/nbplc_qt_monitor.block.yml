# Written by definitions.py.
id: nbplc_qt_monitor
label: QT GUI PLC Monitor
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
- {id: interval, label: Interval (s), dtype: real, default: '1'}
- {id: hysteresis, label: Hysteresis (dB), dtype: real, default: '1', hide: part}
- {id: publish, label: Publish at, dtype: string, default: '', hide: '${ ''none'' if publish else ''part''
    }'}
- {id: probe_name, label: Probe's name, dtype: string, default: '', hide: '${ ''part'' if publish or store
    or web else ''all'' }'}
- id: frames
  label: List the frames
  dtype: bool
  default: 'True'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- {id: sna, label: PRIME's subnetwork address, dtype: string, default: '', hide: '${ ''part'' if frames
    and (setup_file or plan.family == ''prime'') else ''all'' }'}
- {id: captures, label: Folder, dtype: string, default: '', category: Captures, hide: part}
- {id: before, label: Before (s), dtype: real, default: '2', category: Captures, hide: '${ ''part'' if
    captures else ''all'' }'}
- {id: after, label: After (s), dtype: real, default: '2', category: Captures, hide: '${ ''part'' if captures
    else ''all'' }'}
- {id: captures_cap, label: At most (MB), dtype: real, default: '1000', category: Captures, hide: '${
    ''part'' if captures else ''all'' }'}
- {id: store, label: Store (SQLite), dtype: file_save, default: '', category: History, hide: '${ ''none''
    if store else ''part'' }'}
- {id: store_cap, label: At most (MB), dtype: real, default: '500', category: History, hide: '${ ''part''
    if store else ''all'' }'}
- {id: web, label: Serve the page at, dtype: string, default: '', category: History, hide: '${ ''none''
    if web else ''part'' }'}
- {id: web_token, label: File with its token, dtype: file_open, default: '', category: History, hide: '${
    ''part'' if web else ''all'' }'}
- {id: gui_hint, label: GUI Hint, dtype: gui_hint, default: '', hide: part}
- {id: settings_check, label: Settings, dtype: '${ __import__(''gnuradio.nbplc'').nbplc.grc_check(''qt_monitor'',
    locals()) }', default: None, hide: all}
inputs:
- {domain: stream, dtype: float}
- {domain: message, id: control, optional: true}
outputs:
- {domain: message, id: verdicts, optional: true}
- {domain: message, id: events, optional: true}
- {domain: message, id: verdict, optional: true}
templates:
  imports: 'from gnuradio import nbplc

    import pathlib'
  make: 'nbplc.compliance_monitor(nbplc.grc_setup(${setup_file}, nbplc.grc_mask(''${plan}'', ${notches},
    ${sfsk}, ${masked_tones}, ${variants}), **{''calibrated'': ${calibrated}, ''span'': ${span}, ''device_class'':
    ${device_class}, ''three_phase'': ${three_phase}, ''strict'': ${strict}, ''output_capability'': ${output_capability},
    ''overrides'': ${overrides}, ''lines'': ${lines}, ''require'': ${require}, ''guard_db'': ${guard_db},
    ''as_recorded'': ${as_recorded}, ''point'': ''${point}'', ''network'': ${network}, ''ambient'': ${ambient},
    ''computed'': ${computed}, ''flat_to'': ${flat_to}, ''distortion'': ${distortion}, ''phase_noise'':
    ${phase_noise}, ''no_limiter'': ${no_limiter}, ''probe'': ${probe}, ''attenuator_db'': ${attenuator_db},
    ''transducers'': ${transducers}, ''calibration_file'': ${calibration_file}}), ${samp_rate}, interval_seconds=${interval},
    hysteresis_db=${hysteresis}, name=${probe_name}, publish=${publish}, frames=${frames}, sna=nbplc.grc_sna(${sna}),
    store=${store}, store_cap_megabytes=${store_cap}, web=${web}, web_token_file=${web_token}, captures=${captures}
    and nbplc.CaptureSettings(pathlib.Path(${captures}), ${before}, ${after}, ${captures_cap}) or None)

    self._${id}_view = nbplc.MonitorView()

    self.${id}.add_listener(self._${id}_view.add_report)

    ${ gui_hint() % (''self._'' + id + ''_view'') }'
  callbacks: ['with nbplc.grc_logged(self.${id}): self.${id}.set_mask(nbplc.grc_setup(${setup_file}, nbplc.grc_mask(''${plan}'',
      ${notches}, ${sfsk}, ${masked_tones}, ${variants}), **{''calibrated'': True, ''span'': ()}).mask())']
documentation: 'Judges a power line by G.9901, and shows the verdict, margins, traces, waterfall and frames.
  Each interval gets the verdict PASS, FAIL or INCONCLUSIVE, or IDLE if the plan''s signal is absent and
  no reading is over a limit. A violation starts when a rule fails, and ends after two intervals in a
  row in which that rule''s margin is at least the hysteresis. ''Publish at'' takes a ZeroMQ address,
  or a port on the loopback interface, where a Probe Viewer or nbplc view can follow the reports. A store
  keeps the history for nbplc history. ''Serve the page at'' takes a port on the loopback interface, or
  HOST:PORT with a token.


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
