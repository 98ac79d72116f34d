# Written by definitions.py.
id: nbplc_modem
label: PLC Modem
category: '[NB-PLC]'
flags: [python]
parameters:
- id: plan
  label: Plan
  dtype: enum
  default: g3-cenelec-a
  options: [g3-cenelec-a, g3-cenelec-b, g3-fcc, g3-arib]
  option_labels: [g3-cenelec-a, g3-cenelec-b, g3-fcc, g3-arib]
  option_attributes:
    family: [g3, g3, g3, g3]
    region: [cenelec-a, cenelec-bcd, fcc, arib]
    tones: [36, 16, 72, 54]
    own_rate: [400 kS/s, 400 kS/s, 1.2 MS/s, 1.2 MS/s]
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
- {id: address, label: Address, dtype: int, default: '1'}
- {id: destination, label: Destination, dtype: int, default: '2'}
- {id: pan, label: PAN, dtype: int, default: '0x781d', hide: part}
- {id: level, label: Level (dBuV), dtype: raw, default: None, hide: '${ ''none'' if level != None else
    ''part'' }'}
- id: modulation
  label: Modulation
  dtype: string
  default: auto
  options: [auto, robo, dbpsk, dqpsk, d8psk, bpsk, qpsk, 8psk, robo-coherent]
  hide: ${ 'part' if modulation == 'auto' else 'none' }
- {id: tone_map, label: Fixed tone map, dtype: raw, default: None, hide: '${ ''none'' if tone_map != None
    else ''part'' }'}
- {id: crest, label: Crest (dB), dtype: raw, default: None, hide: '${ ''none'' if crest != None else ''part''
    }'}
- {id: equalise, label: Equalise curve, dtype: file_open, default: '', hide: '${ ''none'' if equalise
    else ''part'' }'}
- {id: queue_length, label: Queue (packets), dtype: int, default: '1024', hide: '${ ''none'' if queue_length
    != 1024 else ''part'' }'}
- {id: timeout, label: Timeout (s), dtype: real, default: '30', hide: '${ ''none'' if timeout != 30 else
    ''part'' }'}
- {id: wireshark, label: Wireshark file, dtype: file_save, default: '', hide: '${ ''none'' if wireshark
    else ''part'' }'}
- id: counter_ports
  label: A port for each counter
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- {id: settings_check, label: Settings, dtype: '${ __import__(''gnuradio.nbplc'').nbplc.grc_check(''modem'',
    locals()) }', default: None, hide: all}
inputs:
- {domain: stream, dtype: float}
- {domain: message, id: to_send, optional: true}
- {domain: message, id: control, optional: true}
outputs:
- {domain: stream, dtype: float}
- {domain: message, id: received, optional: true}
- {domain: message, id: failed, optional: true}
- {domain: message, id: counters, optional: true}
- {domain: message, id: sent, optional: true, hide: '${ not counter_ports }'}
- {domain: message, id: repeated, optional: true, hide: '${ not counter_ports }'}
- {domain: message, id: given_up, optional: true, hide: '${ not counter_ports }'}
- {domain: message, id: modulation, optional: true, hide: '${ not counter_ports }'}
- {domain: message, id: snr_db, optional: true, hide: '${ not counter_ports }'}
- {domain: message, id: delay_seconds, optional: true, hide: '${ not counter_ports }'}
templates:
  imports: from gnuradio import nbplc
  make: nbplc.modem(nbplc.grc_mask('${plan}', ${notches}, ${sfsk}, ${masked_tones}, ${variants}), ${samp_rate},
    address=${address}, destination=${destination}, pan=${pan}, level_dbuv=${level}, crest_db=${crest},
    equalise=nbplc.grc_curve(${equalise}, nbplc.grc_mask('${plan}', ${notches}, ${sfsk}, ${masked_tones},
    ${variants})), modulation=${modulation}, tone_map=${tone_map}, queue_length=${queue_length}, timeout_seconds=${timeout},
    wireshark=${wireshark})
  callbacks: ['with nbplc.grc_logged(self.${id}): self.${id}.set_mask(nbplc.grc_mask(''${plan}'', ${notches},
      ${sfsk}, ${masked_tones}, ${variants}))', 'with nbplc.grc_logged(self.${id}): self.${id}.set_level(${level})',
    'with nbplc.grc_logged(self.${id}): self.${id}.set_modulation(${modulation}, ${tone_map})', 'with
      nbplc.grc_logged(self.${id}): self.${id}.set_destination(${destination})']
documentation: 'Carries packets to other PLC Modems over one wire or one frequency. It listens before
  it sends, repeats what was lost, and chooses the modulation and the tone map from what the other end
  hears. Its input and its output are unbroken streams of volts. No stream joins them inside, so the sum
  of several modems'' outputs may be fed back to them all.


  A PDU on to_send goes to the destination, or to the address under send_to in its metadata. It comes
  out of the other modem''s port received once, whole and in order. Otherwise it comes out of this modem''s
  port failed, with a reason: the queue was full, nothing got through for the timeout, or the other end
  was restarted. The address 0xffff is every modem, and such a packet is sent once.


  The counters come twice a second, as one dictionary and as a pair on a port each. Message Pair to Var
  takes such a pair to a label. The Wireshark file is a pcap file or a named pipe.


  It cannot answer a real modem in time, and nothing is encrypted. Each end must send and receive at once,
  so one HackRF is not enough.


  The mask can change while the flowgraph runs, through a variable or through a dictionary on the control
  port with any of the keys plan, notches, sfsk and masked_tones. One dictionary can go to all blocks.
  A value that cannot work is logged, and the old one is kept. The port also takes level_dbuv, modulation
  and tone_map.'
file_format: 1
