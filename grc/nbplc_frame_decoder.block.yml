# Written by definitions.py.
id: nbplc_frame_decoder
label: PLC Frame Decoder
category: '[NB-PLC]'
flags: [python]
parameters:
- id: plan
  label: Plan
  dtype: enum
  default: g3-cenelec-a
  options: [g3-cenelec-a, g3-cenelec-b, g3-fcc, g3-arib, prime]
  option_labels: [g3-cenelec-a, g3-cenelec-b, g3-fcc, g3-arib, prime]
  option_attributes:
    family: [g3, g3, g3, g3, prime]
    region: [cenelec-a, cenelec-bcd, fcc, arib, cenelec-a]
    tones: [36, 16, 72, 54, 97]
    own_rate: [400 kS/s, 400 kS/s, 1.2 MS/s, 1.2 MS/s, 250 kS/s]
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
- {id: settings_check, label: Settings, dtype: '${ __import__(''gnuradio.nbplc'').nbplc.grc_check(''frame_decoder'',
    locals()) }', default: None, hide: all}
inputs:
- {domain: message, id: tones, optional: true}
- {domain: message, id: soft_bits, optional: true}
- {domain: message, id: control, optional: true}
outputs:
- {domain: message, id: pdus, optional: true}
templates:
  imports: from gnuradio import nbplc
  make: nbplc.frame_decoder(nbplc.grc_mask('${plan}', ${notches}, ${sfsk}, ${masked_tones}, ${variants}))
  callbacks: ['with nbplc.grc_logged(self.${id}): self.${id}.set_mask(nbplc.grc_mask(''${plan}'', ${notches},
      ${sfsk}, ${masked_tones}, ${variants}))']
documentation: 'Decodes payloads behind your own equaliser or demapper. The port tones takes the PDUs
  of the Frame Receiver''s port tones. The port soft_bits takes a vector of float32 with the same metadata,
  in which a positive value favours 0. A malformed PDU is logged and dropped. The manual''s page own-receiver.md
  describes both.


  The mask can change while the flowgraph runs, through a variable or through a dictionary on the control
  port with any of the keys plan, notches, sfsk and masked_tones. One dictionary can go to all blocks.
  A value that cannot work is logged, and the old one is kept.'
file_format: 1
