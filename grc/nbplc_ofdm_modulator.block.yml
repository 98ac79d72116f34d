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
    own_rate: [400000, 400000, 400000, 1600000, 1600000, 1600000, 1600000, 400000, 400000, 1200000, 1200000,
      250000]
  hide: ${ 'none' if True else 'all' }
- {id: notches, label: Notches (Hz), dtype: raw, default: '[]', hide: '${ ''all'' if not (True) else ''none''
    if notches else ''all'' if plan.family == ''prime'' else ''part'' }'}
- id: sfsk
  label: S-FSK notch
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'all' if not (True) else 'none' if sfsk else 'all' if plan.family == 'prime' else 'part' }
- {id: masked_tones, label: Masked tones, dtype: raw, default: '[]', hide: '${ ''all'' if not (True) else
    ''none'' if masked_tones else ''all'' if plan.family == ''prime'' else ''part'' }'}
- id: bits
  label: Guard for
  dtype: enum
  default: '2'
  options: ['2', '4', '0']
  option_labels: [1 or 2 bits a tone, 3 or 4 bits a tone, Header]
  hide: ${ 'none' if plan.family == 'ghnem' else 'all' }
- {id: settings_check, label: Settings, dtype: '${ __import__(''gnuradio.nbplc'').nbplc.grc_check(''ofdm_modulator'',
    locals()) }', default: None, hide: all}
inputs:
- {domain: stream, dtype: complex, vlen: '${ int(plan.tones) }'}
outputs:
- {domain: stream, dtype: float}
templates: {imports: from gnuradio import nbplc, make: 'nbplc.ofdm_modulator(nbplc.tone_mask(''${plan}'',
    ${notches}, ${sfsk}, ${masked_tones}), ${bits})'}
documentation: Makes one OFDM symbol from each input vector, which holds a complex value for every tone
  of the plan, lowest first. A value of 1 gives a cosine of 1 V peak. The output is in volts, at the plan's
  own sample rate. The block has no filter against the tones' sidelobes, so its output alone fails the
  limits.
file_format: 1
