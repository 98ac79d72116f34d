# Written by definitions.py.
id: nbplc_ofdm_modulator
label: PLC OFDM Modulator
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
- id: bits
  label: Guard for
  dtype: enum
  default: '2'
  options: ['2', '4', '0']
  option_labels: [1 or 2 bits a tone, 3 or 4 bits a tone, Header]
  hide: ${ 'none' if plan.family == 'ghnem' else 'all' }
- {id: level, label: Level (dBuV), dtype: raw, default: None}
- {id: gains, label: Gain of each tone (dB), dtype: real_vector, default: '[]', hide: '${ ''none'' if
    gains != [] else ''part'' }'}
- id: output_rate
  label: ${ 'Output at ' + plan.own_rate }
  dtype: enum
  default: own
  options: [own]
  option_labels: [the plan's rate]
- {id: settings_check, label: Settings, dtype: '${ __import__(''gnuradio.nbplc'').nbplc.grc_check(''ofdm_modulator'',
    locals()) }', default: None, hide: all}
inputs:
- {domain: stream, dtype: complex, vlen: '${ int(plan.tones) }'}
- {domain: message, id: control, optional: true}
outputs:
- {domain: stream, dtype: float}
templates:
  imports: from gnuradio import nbplc
  make: nbplc.ofdm_modulator(nbplc.grc_mask('${plan}', ${notches}, ${sfsk}, ${masked_tones}, ${variants}),
    ${bits}, level_dbuv=${level}, gains_db=${gains})
  callbacks: ['with nbplc.grc_logged(self.${id}): self.${id}.set_mask(nbplc.grc_mask(''${plan}'', ${notches},
      ${sfsk}, ${masked_tones}, ${variants}))', 'with nbplc.grc_logged(self.${id}): self.${id}.set_level(${level})',
    'with nbplc.grc_logged(self.${id}): self.${id}.set_gains(${gains})']
documentation: 'Makes one OFDM symbol from each input vector, which holds a complex value for every tone
  of the plan, lowest first. The output is in volts, at the plan''s own sample rate. Its sidelobes break
  the limits, so put a Shaping Filter after it.


  Without a level, a value of 1 gives a cosine of 1 V peak. With one, values of magnitude 1 on all live
  tones give that r.m.s. level. The gains, one for every tone of the plan, come on top of it.


  The mask can change while the flowgraph runs, through a variable or through a dictionary on the control
  port with any of the keys plan, notches, sfsk and masked_tones. One dictionary can go to all blocks.
  A value that cannot work is logged, and the old one is kept. The keys level_dbuv and gains_db change
  the level and the gains.'
file_format: 1
