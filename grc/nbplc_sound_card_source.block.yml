# Written by definitions.py.
id: nbplc_sound_card_source
label: PLC Sound Card Source
category: '[NB-PLC]'
flags: [python, throttle]
parameters:
- {id: samp_rate, label: Sample rate, dtype: real, default: 192e3}
- {id: device, label: Device, dtype: string, default: 'hw:0'}
- {id: channel, label: Channel, dtype: int, default: '1', hide: part}
- {id: full_scale, label: Full scale (V), dtype: real, default: '1'}
- {id: settings_check, label: Settings, dtype: '${ __import__(''gnuradio.nbplc'').nbplc.grc_check(''sound_card_source'',
    locals()) }', default: None, hide: all}
outputs:
- {domain: stream, dtype: float}
templates: {imports: from gnuradio import nbplc, make: 'nbplc.sound_card_source(${samp_rate}, device=${device},
    channel=${channel}, full_scale_volts=${full_scale})'}
documentation: 'Connects the line''s volts to a sound card. Use an ALSA hw: device, since a sound server
  may resample without telling. At 192 kS/s a card holds only CENELEC A and PRIME.


  Full scale is the peak voltage on the line that just fills the device''s converter. No radio may touch
  the mains without an isolating coupler. This block was tried only against a mock.'
file_format: 1
