# Written by definitions.py.
id: nbplc_series_source
label: PLC Series Source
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
- {id: samp_rate, label: Sample rate, dtype: real, default: samp_rate}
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
- {id: series, label: Frames at each step, dtype: int, default: '100'}
- {id: snr_db, label: SNR per tone (dB), dtype: raw, default: None}
- {id: level, label: Level (dBuV), dtype: raw, default: None}
- {id: noise, label: 'Noise (default: white)', dtype: string, default: '', hide: '${ ''none'' if noise
    else ''part'' }'}
- {id: noise_file, label: Noise recording, dtype: file_open, default: '', hide: '${ ''none'' if noise_file
    else ''part'' }'}
- {id: frame_bytes, label: 'Frame bytes (None: 100)', dtype: raw, default: None, hide: part}
- {id: gap, label: 'Gap (s; None: 10 to 20 ms)', dtype: raw, default: None, hide: part}
- {id: source, label: From address, dtype: int, default: '0', hide: part}
- {id: destination, label: To address, dtype: int, default: '1', hide: part}
- {id: pan, label: PAN, dtype: int, default: '0x781d', hide: '${ ''part'' if plan.family == ''g3'' else
    ''all'' }'}
- {id: sna, label: Subnetwork address, dtype: string, default: '02:00:00:00:00:01', hide: '${ ''part''
    if plan.family == ''prime'' else ''all'' }'}
- {id: seed, label: Seed, dtype: int, default: '0', hide: part}
- {id: settings_check, label: Settings, dtype: '${ __import__(''gnuradio.nbplc'').nbplc.grc_check(''series_source'',
    locals()) }', default: None, hide: all}
outputs:
- {domain: stream, dtype: float}
templates: {imports: from gnuradio import nbplc, make: 'nbplc.series_source(nbplc.grc_mask(''${plan}'',
    ${notches}, ${sfsk}, ${masked_tones}, ${variants}), ${samp_rate}, series=${series}, snr_db=${snr_db},
    level_dbuv=${level}, noise=${noise_file} or ${noise} or None, frame_bytes=${frame_bytes}, gap_seconds=${gap},
    seed=${seed}, source=${source}, destination=${destination}, pan=${pan}, sna=nbplc.grc_sna(${sna}),
    modulation=${ context.get(''modulation_'' + plan.family) }${ '', fec='' + fec if plan.family == ''prime''
    else '''' })'}
documentation: 'Sends a numbered series of MAC frames that tests a receiver, in volts, and then ends.
  The command nbplc score counts those that arrived, from a modem''s log or from a recording such as a
  PLC File Sink writes.


  The SNR per tone and the level are a number each. One of them may instead be steps, written as (FROM,
  TO, STEP). With an SNR of None there is no noise, and a level of None is the plan''s default.


  The noise is white, bursts, carrier or supply, or else the recording that you name. A shape takes its
  size as in bursts:2.9e-3:20 or carrier:60k:30, where the last number is its height in dB over the white
  noise. Noise keeps no limit, so a radio must send it only into a cable.'
file_format: 1
