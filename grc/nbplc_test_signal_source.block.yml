# Written by definitions.py.
id: nbplc_test_signal_source
label: PLC Signal Source
category: '[NB-PLC]'
flags: [python]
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
- {id: level, label: Level (dBuV), dtype: raw, default: None, hide: '${ ''none'' if level != None else
    ''part'' }'}
- id: modulation_ghnem
  label: Modulation
  dtype: string
  default: qpsk
  options: [bpsk, qpsk, 8psk, 16qam]
  hide: ${ 'none' if plan.family == 'ghnem' else 'all' }
- id: modulation_g3
  label: Modulation
  dtype: string
  default: dqpsk
  options: [robo, dbpsk, dqpsk, d8psk, bpsk, qpsk, 8psk, robo-coherent]
  hide: ${ 'none' if plan.family == 'g3' else 'all' }
- id: modulation_prime
  label: Modulation
  dtype: string
  default: dqpsk
  options: [dbpsk, dqpsk, d8psk]
  hide: ${ 'none' if plan.family == 'prime' else 'all' }
- id: fec
  label: Coded
  dtype: bool
  default: 'True'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'none' if plan.family == 'prime' else 'all' }
- {id: tone_map, label: 'Tone map (None: all groups)', dtype: raw, default: None, hide: '${ ''part'' if
    plan.family == ''g3'' else ''all'' }'}
- {id: syncp_phases, label: 'SYNCP phases (default: the table)', dtype: raw, default: '[]', hide: '${
    ''part'' if plan == ''g3-cenelec-b'' else ''all'' }'}
- id: shaping
  label: Shaping
  dtype: bool
  default: 'True'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'none' if shaping != True else 'part' }
- {id: crest, label: Crest (dB), dtype: raw, default: None, hide: '${ ''none'' if crest != None else ''part''
    }'}
- {id: equalise, label: Equalise curve, dtype: file_open, default: '', hide: '${ ''none'' if equalise
    else ''part'' }'}
- {id: gap, label: Gap after a frame (s), dtype: real, default: '0', hide: part}
- {id: payload, label: Payload (hex), dtype: string, default: '', hide: '${ ''part'' if plan.family !=
    ''ghnem'' else ''all'' }'}
- {id: seconds, label: 'Seconds (0: endless)', dtype: real, default: '0', hide: '${ ''none'' if seconds
    != 0 else ''part'' }'}
- {id: frames, label: 'Frames (0: endless)', dtype: int, default: '0', hide: '${ ''none'' if frames !=
    0 else ''part'' }'}
- {id: seed, label: Seed, dtype: int, default: '0', hide: part}
- {id: settings_check, label: Settings, dtype: '${ __import__(''gnuradio.nbplc'').nbplc.grc_check(''test_signal_source'',
    locals()) }', default: None, hide: all}
outputs:
- {domain: stream, dtype: float}
inputs:
- {domain: message, id: control, optional: true}
templates:
  imports: from gnuradio import nbplc
  make: 'nbplc.test_signal_source(nbplc.grc_mask(''${plan}'', ${notches}, ${sfsk}, ${masked_tones}, ${variants}),
    ${samp_rate}, level_dbuv=nbplc.grc_level(${level}, nbplc.grc_mask(''${plan}'', ${notches}, ${sfsk},
    ${masked_tones}, ${variants}), **{''modulation'': ${ context.get(''modulation_'' + plan.family) },
    ''shaping'': ${shaping}, ''crest_db'': ${crest}, ''equalise'': nbplc.grc_curve(${equalise}, nbplc.grc_mask(''${plan}'',
    ${notches}, ${sfsk}, ${masked_tones}, ${variants}))}), shaping=${shaping}, crest_db=${crest}, equalise=nbplc.grc_curve(${equalise},
    nbplc.grc_mask(''${plan}'', ${notches}, ${sfsk}, ${masked_tones}, ${variants})), gap_seconds=${gap},
    modulation=${ context.get(''modulation_'' + plan.family) }, seconds=${seconds}, frames=${frames},
    seed=${seed}, payloads=${ ''[]'' if plan.family == ''ghnem'' else ''nbplc.grc_payloads('' + payload
    + '')'' }${ '', fec='' + fec if plan.family == ''prime'' else '''' }${ '', tone_map='' + tone_map
    if plan.family == ''g3'' else '''' }${ '', syncp_phases='' + syncp_phases if plan == ''g3-cenelec-b''
    else '''' })'
  callbacks: ['with nbplc.grc_logged(self.${id}): self.${id}.set_level(nbplc.grc_level(${level}, nbplc.grc_mask(''${plan}'',
      ${notches}, ${sfsk}, ${masked_tones}, ${variants}), **{''modulation'': ${ context.get(''modulation_''
      + plan.family) }, ''shaping'': ${shaping}, ''crest_db'': ${crest}, ''equalise'': nbplc.grc_curve(${equalise},
      nbplc.grc_mask(''${plan}'', ${notches}, ${sfsk}, ${masked_tones}, ${variants}))}))', 'with nbplc.grc_logged(self.${id}):
      self.${id}.set_mask(nbplc.grc_mask(''${plan}'', ${notches}, ${sfsk}, ${masked_tones}, ${variants}))',
    'with nbplc.grc_logged(self.${id}): self.${id}.set_modulation(${ context.get(''modulation_'' + plan.family)
      })', 'with nbplc.grc_logged(self.${id}): self.${id}.set_tone_map(${ tone_map if plan.family == ''g3''
      else None })']
documentation: 'Sends the measuring signal of G.9901 B.3, in volts: the longest frames, filled with random
  data. If you give a payload, it sends that in every frame instead. For G.hnem it sends a test signal
  with the tones of Annex A, not G.9902 frames.


  A notch is a frequency or a range in Hz, as in 63.3e3 or [63.3e3, (70e3, 74e3)], whose tones stay silent.
  The S-FSK notch is that from 63 to 74 kHz. The tones outside the plan are its PMSC, which are permanently
  masked, and ''Masked tones'' silences others by their numbers. Shaping is the filter that keeps the
  signal inside the limits.


  G3''s tone map says which groups of tones carry data, so that a bad part of the band can be left out.
  A group has 6 tones in CENELEC A, and 3 in the other plans. Give the groups'' numbers from the lowest,
  as in [0, 1, 5], or the same as bits, 0x23. The other tones are still sent, with filler: only a notch
  silences a tone.


  The level is the r.m.s. value of the payload symbols. None is the plan''s default, and "max" is the
  highest that passes the standard''s limits. The crest holds every peak to at most that many dB over
  the level; "max" needs one, since the peaks of later frames are otherwise unknown. The equalise curve
  is a file with the response from this block to the line, in any form that a transducer''s file may have.
  The block undoes that response, so that the tones are flat on the line.


  The mask can change while the flowgraph runs, through a variable or through a dictionary on the control
  port with any of the keys plan, notches, sfsk and masked_tones. One dictionary can go to all blocks.
  A value that cannot work is logged, and the old one is kept. The level, modulation and tone map can
  change between frames too. Their keys on the control port are level_dbuv, modulation and tone_map.'
file_format: 1
