# Written by definitions.py.
id: nbplc_signal_file_source
label: PLC File Source
category: '[NB-PLC]'
flags: [python]
parameters:
- {id: path, label: File, dtype: file_open, default: ''}
- {id: samp_rate, label: Sample rate, dtype: real, default: samp_rate}
- {id: setup_file, label: Set-up file, dtype: file_open, default: '', hide: '${ ''none'' if setup_file
    else ''part'' }'}
- id: looped
  label: The waveform repeats
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'none' if looped != False else 'part' }
- {id: format, label: Format, dtype: string, default: '', category: '', hide: '${ ''none'' if format else
    ''part'' }'}
- {id: file_rate, label: 'Rate, if the file has none', dtype: real, default: '0', category: '', hide: '${
    ''none'' if file_rate != 0 else ''part'' }'}
- {id: scale, label: 'Volts per unit (0: the file''s)', dtype: real, default: '0', category: '', hide: '${
    ''none'' if scale != 0 else ''part'' }'}
- {id: channel, label: Channel, dtype: string, default: '', category: '', hide: '${ ''none'' if channel
    else ''part'' }'}
- {id: decimal, label: Decimal mark (point or comma), dtype: string, default: '', category: Advanced,
  hide: '${ ''none'' if decimal else ''part'' }'}
- id: iq
  label: Two channels are I and Q
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  category: Advanced
  hide: ${ 'none' if iq != False else 'part' }
- {id: iq_centre, label: I and Q centred on (Hz), dtype: raw, default: None, category: Advanced, hide: '${
    ''none'' if iq_centre != None else ''part'' }'}
- {id: centre, label: RF centre (Hz), dtype: real, default: '0', category: '', hide: '${ ''none'' if centre
    != 0 else ''part'' }'}
- {id: tune, label: 'Tuned to (Hz; None: the line''s 0 Hz)', dtype: raw, default: None, category: Advanced,
  hide: '${ ''none'' if tune != None else ''part'' }'}
- {id: ppm, label: Known error (ppm), dtype: real, default: '0', category: '', hide: '${ ''none'' if ppm
    != 0 else ''part'' }'}
- {id: max_offset, label: 'Search (Hz; None: 60 ppm)', dtype: raw, default: None, category: Advanced,
  hide: '${ ''none'' if max_offset != None else ''part'' }'}
- {id: start, label: Recorded from (date and time), dtype: string, default: '', category: Advanced, hide: '${
    ''none'' if start else ''part'' }'}
- {id: calibration_file, label: 'Calibration, for its volts', dtype: file_open, default: '', category: '',
  hide: '${ ''none'' if calibration_file else ''part'' }'}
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
  hide: ${ 'none' if centre or ppm or max_offset or tune is not None or setup_file else 'all' }
- {id: notches, label: '${ __import__(''gnuradio.nbplc'').nbplc.grc_notch_label(plan, notches) }', dtype: raw,
  default: '[]', hide: '${ ''all'' if not (centre or ppm or max_offset or tune is not None or setup_file)
    else ''none'' if notches else ''all'' if plan.family == ''prime'' else ''part'' }'}
- id: sfsk
  label: S-FSK notch
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'all' if not (centre or ppm or max_offset or tune is not None or setup_file) else 'none' if
    sfsk else 'all' if plan.family == 'prime' else 'part' }
- {id: masked_tones, label: Masked tones (besides the PMSC), dtype: raw, default: '[]', hide: '${ ''all''
    if not (centre or ppm or max_offset or tune is not None or setup_file) else ''none'' if masked_tones
    else ''all'' if plan.family == ''prime'' else ''part'' }'}
- {id: variants, label: Variants of the frames, dtype: raw, default: '[]', category: Advanced, hide: '${
    ''all'' if not (centre or ppm or max_offset or tune is not None or setup_file) else ''none'' if variants
    else ''part'' }'}
- {id: settings_check, label: Settings, dtype: '${ __import__(''gnuradio.nbplc'').nbplc.grc_check(''signal_file_source'',
    locals()) }', default: None, hide: all}
inputs:
- {domain: message, id: control, optional: true, hide: '${ not (centre or ppm or max_offset or tune is
    not None or setup_file) }'}
outputs:
- {domain: stream, dtype: float}
templates:
  imports: from gnuradio import nbplc
  make: 'nbplc.signal_file_source(${path}, ${samp_rate}, mask=nbplc.grc_setup(${setup_file}, nbplc.grc_mask(''${plan}'',
    ${notches}, ${sfsk}, ${masked_tones}, ${variants}), **{''calibrated'': True, ''span'': (), ''reading'':
    {}}).mask(), loop=${looped}, calibration=nbplc.grc_setup(${setup_file}, nbplc.grc_mask(''${plan}'',
    ${notches}, ${sfsk}, ${masked_tones}, ${variants}), **{''calibrated'': True, ''span'': (), ''reading'':
    {}, ''calibration_file'': ${calibration_file}}).calibration, **nbplc.grc_setup(${setup_file}, nbplc.grc_mask(''${plan}'',
    ${notches}, ${sfsk}, ${masked_tones}, ${variants}), **{''calibrated'': True, ''span'': (), ''reading'':
    {''format'': ${format}, ''rate'': ${file_rate} or None, ''scale'': ${scale} or None, ''channel'':
    ${channel}, ''decimal'': ${decimal}, ''iq'': ${iq}, ''iq_centre'': ${iq_centre}, ''centre'': ${centre}
    or None, ''tune'': ${tune}, ''ppm'': ${ppm} or None, ''max_offset'': ${max_offset}, ''start'': ${start}}}).reading)'
  callbacks: ['with nbplc.grc_logged(self.${id}): self.${id}.set_mask(nbplc.grc_setup(${setup_file}, nbplc.grc_mask(''${plan}'',
      ${notches}, ${sfsk}, ${masked_tones}, ${variants}), **{''calibrated'': True, ''span'': (), ''reading'':
      {}}).mask())']
documentation: 'Plays any waveform that nbplc check reads, as volts. It does not resample, so it refuses
  a file whose sample rate is not the block''s. For complex samples that came through a radio, give the
  RF centre: the block then finds the plan''s signal and shifts it back. Of a set-up file it takes the
  [input] table and the mask, and the fields go over those.'
file_format: 1
