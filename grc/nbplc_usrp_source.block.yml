# Written by definitions.py.
id: nbplc_usrp_source
label: PLC USRP Source
category: '[NB-PLC]'
flags: [python, throttle]
parameters:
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
  hide: ${ 'none' if mode == 'rf' else 'all' }
- {id: notches, label: '${ __import__(''gnuradio.nbplc'').nbplc.grc_notch_label(plan, notches) }', dtype: raw,
  default: '[]', hide: '${ ''all'' if not (mode == ''rf'') else ''none'' if notches else ''all'' if plan.family
    == ''prime'' else ''part'' }'}
- id: sfsk
  label: S-FSK notch
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'all' if not (mode == 'rf') else 'none' if sfsk else 'all' if plan.family == 'prime' else 'part'
    }
- {id: masked_tones, label: Masked tones (besides the PMSC), dtype: raw, default: '[]', hide: '${ ''all''
    if not (mode == ''rf'') else ''none'' if masked_tones else ''all'' if plan.family == ''prime'' else
    ''part'' }'}
- {id: variants, label: Variants of the frames, dtype: raw, default: '[]', category: Advanced, hide: '${
    ''all'' if not (mode == ''rf'') else ''none'' if variants else ''part'' }'}
- id: mode
  label: Mode
  dtype: enum
  default: baseband
  options: [baseband, rf]
  option_labels: ['Baseband (LFTX, LFRX)', Sideband at an RF centre]
- {id: samp_rate, label: Sample rate, dtype: real, default: 2.5e6}
- {id: centre, label: RF centre (Hz), dtype: real, default: '0', hide: '${ ''none'' if mode == ''rf''
    else ''all'' }'}
- {id: device_args, label: Device arguments, dtype: string, default: '', hide: part}
- {id: gain, label: 'Gain (dB; None: the usual)', dtype: raw, default: None}
- {id: subdevice, label: Subdevice, dtype: string, default: '', hide: part}
- {id: antenna, label: Antenna, dtype: string, default: '', hide: part}
- {id: tune, label: 'Tuned to (Hz; None: the line''s 0 Hz)', dtype: raw, default: None, hide: '${ ''part''
    if mode == ''rf'' else ''all'' }'}
- {id: ppm, label: Known error (ppm), dtype: real, default: '0', hide: '${ ''part'' if mode == ''rf''
    else ''all'' }'}
- {id: max_offset, label: 'Search (Hz; None: 60 ppm)', dtype: raw, default: None, hide: '${ ''part'' if
    mode == ''rf'' else ''all'' }'}
- {id: full_scale, label: Full scale (V), dtype: real, default: '1'}
- {id: settings_check, label: Settings, dtype: '${ __import__(''gnuradio.nbplc'').nbplc.grc_check(''usrp_source'',
    locals()) }', default: None, hide: all}
outputs:
- {domain: stream, dtype: float}
inputs:
- {domain: message, id: control, optional: true}
templates:
  imports: from gnuradio import nbplc
  make: 'nbplc.usrp_source(''${plan}'', ${samp_rate}, centre_hz=${ centre if mode == ''rf'' else None
    }, device_args=${device_args}, gain_db=${gain}, subdevice=${subdevice}, antenna=${antenna}\

    % if mode == ''rf'':

    , mask=nbplc.grc_mask(''${plan}'', ${notches}, ${sfsk}, ${masked_tones}, ${variants}), tune_hz=${tune},
    ppm=${ppm}, max_offset_hz=${max_offset}\

    % endif

    , full_scale_volts=${full_scale})'
  callbacks: ['with nbplc.grc_logged(self.${id}): self.${id}.set_mask(nbplc.grc_mask(''${plan}'', ${notches},
      ${sfsk}, ${masked_tones}, ${variants}))']
documentation: 'Connects the line''s volts to a USRP. At baseband it needs an LFRX or LFTX daughterboard,
  whose gain is 0; an N210 then needs the subdevice A:A, and an X310 the antenna A. The block refuses
  a sample rate that the device lacks. Without a gain or a full scale of your own, a B200 or an E300 gets
  the middle of its gain, and another USRP its least. With the device at 2.5 MS/s, the output is 2.5 MS/s
  at baseband, usable up to 1 MHz. From an RF centre it is 1.25 MS/s, usable from 9 to 600 kHz.


  No two crystals agree, so the block searches for the plan''s signal around its place, and shifts each
  frame back by its own offset. The search needs the sender''s notches, and reaches 50 kHz at most. If
  the radio is further off than that, give its known error, which is positive if it runs fast.


  The mask can change while the flowgraph runs, through a variable or through a dictionary on the control
  port with any of the keys plan, notches, sfsk and masked_tones. One dictionary can go to all blocks.
  A value that cannot work is logged, and the old one is kept.


  Full scale is the peak voltage on the line that just fills the device''s converter. No radio may touch
  the mains without an isolating coupler. This block was tried only against a mock.'
file_format: 1
