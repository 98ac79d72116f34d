# Written by definitions.py.
id: nbplc_frame_transmitter
label: PLC Frame Transmitter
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
- {id: level, label: Level (dBuV), dtype: raw, default: None, hide: '${ ''none'' if level != None else
    ''part'' }'}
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
- id: continuous
  label: Output
  dtype: enum
  default: 'True'
  options: ['True', 'False']
  option_labels: [Unbroken stream, Bursts only]
- {id: queue_length, label: Queue (PDUs), dtype: int, default: '1024', hide: part}
- id: mac
  label: A PDU is
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [One frame's payload, 'A packet, in MAC frames']
  hide: ${ 'none' if mac != 'False' else 'part' }
- {id: source, label: From address, dtype: int, default: '0', hide: '${ ''none'' if mac == ''True'' else
    ''all'' }'}
- {id: destination, label: To address, dtype: int, default: '1', hide: '${ ''none'' if mac == ''True''
    else ''all'' }'}
- {id: pan, label: PAN, dtype: int, default: '0x781d', hide: '${ ''part'' if mac == ''True'' and plan.family
    == ''g3'' else ''all'' }'}
- {id: sna, label: Subnetwork address, dtype: string, default: '02:00:00:00:00:01', hide: '${ ''part''
    if mac == ''True'' and plan.family == ''prime'' else ''all'' }'}
- {id: settings_check, label: Settings, dtype: '${ __import__(''gnuradio.nbplc'').nbplc.grc_check(''frame_transmitter'',
    locals()) }', default: None, hide: all}
outputs:
- {domain: stream, dtype: float}
inputs:
- {domain: message, id: pdus, optional: true}
- {domain: message, id: control, optional: true}
templates:
  imports: from gnuradio import nbplc
  make: 'nbplc.${ ''packet'' if mac == ''True'' else ''frame'' }_transmitter(nbplc.grc_mask(''${plan}'',
    ${notches}, ${sfsk}, ${masked_tones}, ${variants}), ${samp_rate}, level_dbuv=nbplc.grc_level(${level},
    nbplc.grc_mask(''${plan}'', ${notches}, ${sfsk}, ${masked_tones}, ${variants}), **{''modulation'':
    ${ context.get(''modulation_'' + plan.family) }, ''shaping'': ${shaping}, ''crest_db'': ${crest},
    ''equalise'': nbplc.grc_curve(${equalise}, nbplc.grc_mask(''${plan}'', ${notches}, ${sfsk}, ${masked_tones},
    ${variants}))}), shaping=${shaping}, crest_db=${crest}, equalise=nbplc.grc_curve(${equalise}, nbplc.grc_mask(''${plan}'',
    ${notches}, ${sfsk}, ${masked_tones}, ${variants})), gap_seconds=${gap}, modulation=${ context.get(''modulation_''
    + plan.family) }, continuous=${continuous}, queue_length=${queue_length}\

    % if mac == ''True'':

    , source=${source}, destination=${destination}, pan=${pan}, sna=nbplc.grc_sna(${sna})\

    % endif

    ${ '', fec='' + fec if plan.family == ''prime'' else '''' }${ '', tone_map='' + tone_map if plan.family
    == ''g3'' else '''' }${ '', syncp_phases='' + syncp_phases if plan == ''g3-cenelec-b'' else '''' })'
  callbacks: ['with nbplc.grc_logged(self.${id}): self.${id}.set_level(nbplc.grc_level(${level}, nbplc.grc_mask(''${plan}'',
      ${notches}, ${sfsk}, ${masked_tones}, ${variants}), **{''modulation'': ${ context.get(''modulation_''
      + plan.family) }, ''shaping'': ${shaping}, ''crest_db'': ${crest}, ''equalise'': nbplc.grc_curve(${equalise},
      nbplc.grc_mask(''${plan}'', ${notches}, ${sfsk}, ${masked_tones}, ${variants}))}))', 'with nbplc.grc_logged(self.${id}):
      self.${id}.set_mask(nbplc.grc_mask(''${plan}'', ${notches}, ${sfsk}, ${masked_tones}, ${variants}))',
    'with nbplc.grc_logged(self.${id}): self.${id}.set_modulation(${ context.get(''modulation_'' + plan.family)
      })', 'with nbplc.grc_logged(self.${id}): self.${id}.set_tone_map(${ tone_map if plan.family == ''g3''
      else None })']
documentation: 'Sends each PDU as a G3-PLC or PRIME frame, in volts. A PDU''s metadata may set modulation,
  tone_map, fec, delimiter, pdc, fcs and ssca for its frame. When the queue is full, the newest PDU is
  dropped.


  A frame''s payload is padded, and must fit in one frame. As a packet, a PDU gets a MAC header and checks,
  and is cut into as many frames as it needs. A Frame Receiver that is set alike then gives it exactly
  as it was sent, or not at all. The address 0xffff is every node. PRIME links a node with the base, whose
  address is 0.


  The output is either the frames alone, as tagged bursts, or an unbroken stream with silence between
  them. Our USRP and HackRF sinks take either. A sound card and a simulated line need the unbroken stream,
  and a stock sink that reads packet_len needs bursts.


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
