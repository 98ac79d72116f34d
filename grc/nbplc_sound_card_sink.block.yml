# Written by definitions.py.
id: nbplc_sound_card_sink
label: PLC Sound Card Sink
category: '[NB-PLC]'
flags: [python, throttle]
parameters:
- {id: samp_rate, label: Sample rate, dtype: real, default: 192e3}
- {id: device, label: Device, dtype: string, default: 'hw:0'}
- {id: full_scale, label: Full scale (V), dtype: real, default: '8'}
- id: mute
  label: Mute while the signal has a fault
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'none' if mute != False else 'part' }
- id: own_mask
  label: Judge by
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [The sender's mask, The notches here]
  hide: part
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
  hide: ${ 'none' if own_mask == 'True' else 'all' }
- {id: notches, label: '${ __import__(''gnuradio.nbplc'').nbplc.grc_notch_label(plan, notches) }', dtype: raw,
  default: '[]', hide: '${ ''all'' if not (own_mask == ''True'') else ''none'' if notches else ''all''
    if plan.family == ''prime'' else ''part'' }'}
- id: sfsk
  label: S-FSK notch
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'all' if not (own_mask == 'True') else 'none' if sfsk else 'all' if plan.family == 'prime'
    else 'part' }
- {id: masked_tones, label: Masked tones (besides the PMSC), dtype: raw, default: '[]', hide: '${ ''all''
    if not (own_mask == ''True'') else ''none'' if masked_tones else ''all'' if plan.family == ''prime''
    else ''part'' }'}
- {id: variants, label: Variants of the frames, dtype: raw, default: '[]', category: Advanced, hide: '${
    ''all'' if not (own_mask == ''True'') else ''none'' if variants else ''part'' }'}
- {id: settings_check, label: Settings, dtype: '${ __import__(''gnuradio.nbplc'').nbplc.grc_check(''sound_card_sink'',
    locals()) }', default: None, hide: all}
inputs:
- {domain: stream, dtype: float}
- {domain: message, id: control, optional: true, hide: '${ not own_mask == ''True'' }'}
templates:
  imports: from gnuradio import nbplc
  make: nbplc.sound_card_sink(${samp_rate}, device=${device}, mask=nbplc.grc_mask('${plan}', ${notches},
    ${sfsk}, ${masked_tones}, ${variants}) if ${own_mask} else None, mute=${mute}, full_scale_volts=${full_scale})
  callbacks: ['with nbplc.grc_logged(self.${id}): self.${id}.set_mask(nbplc.grc_mask(''${plan}'', ${notches},
      ${sfsk}, ${masked_tones}, ${variants}) if ${own_mask} else None)', 'with nbplc.grc_logged(self.${id}):
      self.${id}.set_mute(${mute})', 'with nbplc.grc_logged(self.${id}): self.${id}.set_full_scale(${full_scale})']
documentation: 'Connects the line''s volts to a sound card. Use an ALSA hw: device, since a sound server
  may resample without telling. At 192 kS/s a card holds only CENELEC A and PRIME.


  The block logs a stream that was made for another sample rate, clipping, and each rule of G.9901 that
  the signal breaks, once each. It can also send silence for as long as that lasts. The rules are judged
  beside the stream, so a second or two of a bad signal is sent before it is noticed. Our senders and
  the Shaping Filter tell the block their mask. For another signal, or to hold it to other notches, choose
  ''The notches here''.


  Full scale is the peak voltage on the line that just fills the device''s converter. No radio may touch
  the mains without an isolating coupler. This block was tried only against a mock.'
file_format: 1
