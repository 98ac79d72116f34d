# Written by definitions.py.
id: nbplc_hackrf_sink
label: PLC HackRF Sink
category: '[NB-PLC]'
flags: [python, throttle]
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
- {id: centre, label: RF centre (Hz), dtype: real, default: '0', hide: '${ ''none'' if True else ''all''
    }'}
- {id: device_args, label: Device arguments, dtype: string, default: '', hide: part}
- {id: gain, label: Gain (dB), dtype: real, default: '0'}
- {id: ppm, label: Known error (ppm), dtype: real, default: '0', hide: '${ ''part'' if True else ''all''
    }'}
- {id: full_scale, label: Full scale (V), dtype: real, default: '8'}
- {id: settings_check, label: Settings, dtype: '${ __import__(''gnuradio.nbplc'').nbplc.grc_check(''hackrf_sink'',
    locals()) }', default: None, hide: all}
inputs:
- {domain: stream, dtype: float}
templates: {imports: from gnuradio import nbplc, make: 'nbplc.hackrf_sink(''${plan}'', centre_hz=${centre},
    device_args=${device_args}, gain_db=${gain}, ppm=${ppm}, full_scale_volts=${full_scale})'}
documentation: 'Connects the line''s volts to a HackRF, as an upper sideband with the middle of the plan''s
  band at the RF centre. A HackRF is not rated under 1 MHz, so it needs a frequency converter between
  it and the line. Give it an unbroken stream at 12 MS/s. Its gain is from 0 to 47 dB.


  Full scale is the peak voltage on the line that just fills the device''s converter. No radio may touch
  the mains without an isolating coupler. This block was tried only against a mock.'
file_format: 1
