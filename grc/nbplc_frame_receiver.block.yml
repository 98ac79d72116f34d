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
- id: mac
  label: A PDU is
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [One frame's payload, 'A packet, in MAC frames']
  hide: ${ 'none' if mac != 'False' else 'part' }
- {id: address, label: 'Own address (None: any)', dtype: raw, default: None, hide: '${ ''none'' if mac
    == ''True'' else ''all'' }'}
- {id: pan, label: PAN, dtype: int, default: '0x781d', hide: '${ ''part'' if mac == ''True'' and plan.family
    == ''g3'' else ''all'' }'}
- {id: sna, label: Subnetwork address, dtype: string, default: '02:00:00:00:00:01', hide: '${ ''part''
    if mac == ''True'' and plan.family == ''prime'' else ''all'' }'}
- {id: settings_check, label: Settings, dtype: '${ __import__(''gnuradio.nbplc'').nbplc.grc_check(''frame_receiver'',
    locals()) }', default: None, hide: all}
inputs:
- {domain: stream, dtype: float}
- {domain: message, id: control, optional: true}
outputs:
- {domain: message, id: pdus, optional: true}
- {domain: message, id: tones, optional: true}
templates:
  imports: from gnuradio import nbplc
  make: 'nbplc.${ ''packet'' if mac == ''True'' else ''frame'' }_receiver(nbplc.grc_mask(''${plan}'',
    ${notches}, ${sfsk}, ${masked_tones}, ${variants}), ${samp_rate}\

    % if mac == ''True'':

    , address=${address}, pan=${pan}, sna=nbplc.grc_sna(${sna})\

    % endif

    )'
  callbacks: ['with nbplc.grc_logged(self.${id}): self.${id}.set_mask(nbplc.grc_mask(''${plan}'', ${notches},
      ${sfsk}, ${masked_tones}, ${variants}))']
documentation: 'Finds and decodes frames at any level and polarity. Each frame gives a PDU, whose metadata
  holds ok, checks, start_seconds, the header''s fields, snr_db, tone_snr_db, evm_db and the number of
  corrected errors. Damaged frames come out too, so look at ok before you trust a payload. PRIME''s payload
  has no check at this layer, and can be wrong even when ok is true. The monitor blocks list frames with
  the MAC''s checks, which cover it.


  If a PDU is a packet, the block strips the MAC header and joins the segments. It then gives only whole
  packets whose checks hold, with source and destination in the metadata.


  The port tones gives each frame''s complex values by symbol and tone, with its header and the channel''s
  estimate, for your own equaliser and the Frame Decoder.


  The mask can change while the flowgraph runs, through a variable or through a dictionary on the control
  port with any of the keys plan, notches, sfsk and masked_tones. One dictionary can go to all blocks.
  A value that cannot work is logged, and the old one is kept.'
file_format: 1
