# Written by definitions.py.
id: nbplc_frame_receiver
label: PLC Frame Receiver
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
- {id: samp_rate, label: Sample rate, dtype: real, default: samp_rate}
- {id: settings_check, label: Settings, dtype: '${ __import__(''gnuradio.nbplc'').nbplc.grc_check(''frame_receiver'',
    locals()) }', default: None, hide: all}
inputs:
- {domain: stream, dtype: float}
outputs:
- {domain: message, id: pdus, optional: true}
templates: {imports: from gnuradio import nbplc, make: 'nbplc.frame_receiver(nbplc.tone_mask(''${plan}'',
    ${notches}, ${sfsk}, ${masked_tones}), ${samp_rate})'}
documentation: Finds and decodes frames at any level and polarity. Each frame gives a PDU, whose metadata
  holds ok, checks, start_seconds, the header's fields, snr_db, tone_snr_db, evm_db and the number of
  corrected errors. Damaged frames come out too, so look at ok before you trust a payload. PRIME's payload
  has no check at this layer, and can be wrong even when ok is true. The monitor blocks list frames with
  the MAC's checks, which cover it.
file_format: 1
