# Written by definitions.py.
id: nbplc_line_to_radio
label: PLC Line to Radio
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
- {id: samp_rate, label: Sample rate, dtype: real, default: samp_rate}
- {id: centre, label: 'RF centre (Hz; 0: the line itself)', dtype: real, default: '0'}
- {id: tune, label: Radio tuned to (Hz), dtype: real, default: '0'}
- {id: ppm, label: Known error (ppm), dtype: real, default: '0', hide: '${ ''part'' if True else ''all''
    }'}
- {id: full_scale, label: Full scale (V), dtype: real, default: '8'}
- id: bursts
  label: Input is tagged bursts
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- {id: settings_check, label: Settings, dtype: '${ __import__(''gnuradio.nbplc'').nbplc.grc_check(''line_to_radio'',
    locals()) }', default: None, hide: all}
inputs:
- {domain: stream, dtype: float}
outputs:
- {domain: stream, dtype: complex}
templates:
  imports: from gnuradio import nbplc
  make: 'nbplc.line_to_radio(${samp_rate}, ''fc32'', ${full_scale}, sideband=True, bursts=${bursts}, centre_hz=nbplc.grc_line_centre(''${plan}'',
    ${samp_rate}, **{''centre_hz'': ${centre} or None, ''tune_hz'': ${tune}, ''ppm'': ${ppm}}))'
  callbacks: ['with nbplc.grc_logged(self.${id}): self.${id}.set_centre(nbplc.grc_line_centre(''${plan}'',
      ${samp_rate}, **{''centre_hz'': ${centre} or None, ''tune_hz'': ${tune}, ''ppm'': ${ppm}}))', 'with
      nbplc.grc_logged(self.${id}): self.${id}.set_full_scale(${full_scale})']
documentation: 'Turns the line''s volts into complex samples at the same rate, as an upper sideband for
  any radio''s own sink. Full scale is the peak voltage that becomes a magnitude of 1, and larger samples
  are limited.


  The RF centre is the radio frequency of the middle of the plan''s band, and must be the same at both
  ends of a link. ''Radio tuned to'' is the frequency that you gave the radio''s own block. Tune beside
  the band, so that the radio''s spike at its tuning stays out of the signal. Both can change while the
  flowgraph runs.'
file_format: 1
