# Written by definitions.py.
id: nbplc_survey
label: PLC Survey
category: '[NB-PLC]'
flags: [python]
parameters:
- {id: setup_file, label: Set-up file, dtype: file_open, default: '', hide: '${ ''none'' if setup_file
    else ''part'' }'}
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
- {id: probe, label: Probe's ratio, dtype: real, default: '1', category: Input, hide: '${ ''none'' if
    probe != 1 else ''part'' }'}
- {id: attenuator_db, label: Attenuator (dB), dtype: real, default: '0', category: Input, hide: '${ ''none''
    if attenuator_db != 0 else ''part'' }'}
- {id: transducers, label: Transducer files, dtype: raw, default: '[]', category: Input, hide: '${ ''none''
    if transducers != [] else ''part'' }'}
- {id: publish, label: Publish at, dtype: string, default: '', hide: '${ ''none'' if publish else ''part''
    }'}
- {id: probe_name, label: Probe's name, dtype: string, default: '', hide: '${ ''part'' if publish or store
    or web else ''all'' }'}
- {id: sna, label: PRIME's subnetwork address, dtype: string, default: '', hide: '${ ''part'' if setup_file
    or plan.family == ''prime'' else ''all'' }'}
- {id: store, label: Store (SQLite), dtype: file_save, default: '', category: History, hide: '${ ''none''
    if store else ''part'' }'}
- {id: store_cap, label: At most (MB), dtype: real, default: '500', category: History, hide: '${ ''part''
    if store else ''all'' }'}
- {id: web, label: Serve the page at, dtype: string, default: '', category: History, hide: '${ ''none''
    if web else ''part'' }'}
- {id: web_token, label: File with its token, dtype: file_open, default: '', category: History, hide: '${
    ''part'' if web else ''all'' }'}
- id: print_status
  label: Print the status
  dtype: bool
  default: 'True'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- {id: settings_check, label: Settings, dtype: '${ __import__(''gnuradio.nbplc'').nbplc.grc_check(''survey'',
    locals()) }', default: None, hide: all}
inputs:
- {domain: stream, dtype: float}
- {domain: message, id: control, optional: true}
outputs:
- {domain: message, id: events, optional: true}
templates:
  imports: from gnuradio import nbplc
  make: "nbplc.line_survey(nbplc.grc_setup(${setup_file}, nbplc.grc_mask('${plan}', ${notches}, ${sfsk},\
    \ ${masked_tones}, ${variants}), **{'calibrated': True, 'span': (), 'probe': ${probe}, 'attenuator_db':\
    \ ${attenuator_db}, 'transducers': ${transducers}}), ${samp_rate}, name=${probe_name}, publish=${publish},\
    \ sna=nbplc.grc_sna(${sna}), store=${store}, store_cap_megabytes=${store_cap}, web=${web}, web_token_file=${web_token})\n\
    if ${print_status}:\n    self.${id}.add_listener(nbplc.StatusPrinter())"
  callbacks: ['with nbplc.grc_logged(self.${id}): self.${id}.set_mask(nbplc.grc_setup(${setup_file}, nbplc.grc_mask(''${plan}'',
      ${notches}, ${sfsk}, ${masked_tones}, ${variants}), **{''calibrated'': True, ''span'': ()}).mask())']
documentation: 'Finds why meters drop out. It measures the noise between the frames, follows its interferers,
  and gives an event with the cause when a sender stops answering. It judges no limit, and needs no calibration.
  The findings are in sentences on its page, and nbplc history reads them from its store.


  The mask can change while the flowgraph runs, through a variable or through a dictionary on the control
  port with any of the keys plan, notches, sfsk and masked_tones. One dictionary can go to all blocks.
  A value that cannot work is logged, and the old one is kept.'
file_format: 1
