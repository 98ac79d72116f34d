# Written by definitions.py.
id: nbplc_radio_to_line
label: PLC Radio to Line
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
- {id: samp_rate, label: Radio's sample rate, dtype: real, default: samp_rate}
- {id: line_rate, label: Line's sample rate, dtype: real, default: samp_rate}
- {id: centre, label: RF centre (Hz), dtype: real, default: '0'}
- {id: tune, label: Radio tuned to (Hz), dtype: real, default: '0'}
- {id: ppm, label: Known error (ppm), dtype: real, default: '0', hide: '${ ''part'' if True else ''all''
    }'}
- {id: max_offset, label: 'Search (Hz; None: 60 ppm)', dtype: raw, default: None, hide: '${ ''part'' if
    True else ''all'' }'}
- {id: volts_per_unit, label: Volts per unit, dtype: real, default: '1', hide: part}
- {id: clip_level, label: 'I or Q clips at (None: never)', dtype: raw, default: None, hide: part}
- {id: settings_check, label: Settings, dtype: '${ __import__(''gnuradio.nbplc'').nbplc.grc_check(''radio_to_line'',
    locals()) }', default: None, hide: all}
inputs:
- {domain: stream, dtype: complex}
- {domain: message, id: control, optional: true}
outputs:
- {domain: stream, dtype: float}
templates:
  imports: from gnuradio import nbplc
  make: 'nbplc.Tuning(**{''centre_hz'': ${centre} or None, ''tune_hz'': ${tune}, ''ppm'': ${ppm}, ''max_offset_hz'':
    ${max_offset}}).converter(${samp_rate}, nbplc.grc_mask(''${plan}'', ${notches}, ${sfsk}, ${masked_tones},
    ${variants}), line_rate=${line_rate}, volts_per_unit=${volts_per_unit}, clip_level=${clip_level})'
  callbacks: ['with nbplc.grc_logged(self.${id}): self.${id}.configure(**nbplc.Tuning(**{''centre_hz'':
      ${centre} or None, ''tune_hz'': ${tune}, ''ppm'': ${ppm}, ''max_offset_hz'': ${max_offset}}).keywords(${samp_rate},
      nbplc.grc_mask(''${plan}'', ${notches}, ${sfsk}, ${masked_tones}, ${variants})))', 'with nbplc.grc_logged(self.${id}):
      self.${id}.configure(**{''volts_per_unit'': ${volts_per_unit}})']
documentation: 'Turns the complex samples of any receiver into the line''s volts, for the Frame Receiver
  and the measuring blocks. The line''s rate must be the radio''s times or divided by a power of two.
  Unless you have measured the volts per unit, set ''Input is in volts'' to No in the blocks that judge.
  For a receiver that hears the line directly, leave the RF centre at 0.


  Lost samples are noticed only if the source tags them, which a Pluto Source does not. Until the first
  frame is found, the block logs what it sees instead.


  The RF centre is the radio frequency of the middle of the plan''s band, and must be the same at both
  ends of a link. ''Radio tuned to'' is the frequency that you gave the radio''s own block. Tune beside
  the band, so that the radio''s spike at its tuning stays out of the signal. Both can change while the
  flowgraph runs.


  No two crystals agree, so the block searches for the plan''s signal around its place, and shifts each
  frame back by its own offset. The search needs the sender''s notches, and reaches 50 kHz at most. If
  the radio is further off than that, give its known error, which is positive if it runs fast.


  The mask can change while the flowgraph runs, through a variable or through a dictionary on the control
  port with any of the keys plan, notches, sfsk and masked_tones. One dictionary can go to all blocks.
  A value that cannot work is logged, and the old one is kept.'
file_format: 1
