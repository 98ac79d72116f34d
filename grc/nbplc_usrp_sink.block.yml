# Written by definitions.py.
id: nbplc_usrp_sink
label: PLC USRP Sink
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
  hide: ${ 'none' if mode == 'rf' else 'all' }
- id: mode
  label: Mode
  dtype: enum
  default: baseband
  options: [baseband, rf]
  option_labels: ['Baseband (LFTX, LFRX)', Sideband at an RF centre]
- {id: samp_rate, label: Sample rate, dtype: real, default: 2.5e6}
- {id: centre, label: RF centre (Hz), dtype: real, default: '0', hide: '${ ''none'' if mode == ''rf''
    else ''all'' }'}
- {id: device_args, label: Device arguments, dtype: string, default: '', hide: part}
- {id: gain, label: Gain (dB), dtype: real, default: '0'}
- {id: subdevice, label: Subdevice, dtype: string, default: '', hide: part}
- {id: antenna, label: Antenna, dtype: string, default: '', hide: part}
- {id: ppm, label: Known error (ppm), dtype: real, default: '0', hide: '${ ''part'' if mode == ''rf''
    else ''all'' }'}
- id: bursts
  label: Input is tagged bursts
  dtype: bool
  default: 'True'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
- {id: full_scale, label: Full scale (V), dtype: real, default: '8'}
- {id: settings_check, label: Settings, dtype: '${ __import__(''gnuradio.nbplc'').nbplc.grc_check(''usrp_sink'',
    locals()) }', default: None, hide: all}
inputs:
- {domain: stream, dtype: float}
templates: {imports: from gnuradio import nbplc, make: "nbplc.usrp_sink('${plan}', ${samp_rate}, centre_hz=${\
    \ centre if mode == 'rf' else None }, device_args=${device_args}, gain_db=${gain}, subdevice=${subdevice},\
    \ antenna=${antenna}, bursts=${bursts}\n% if mode == 'rf':\n    , ppm=${ppm}\n% endif\n, full_scale_volts=${full_scale})"}
documentation: 'Connects the line''s volts to a USRP. At baseband it needs an LFRX or LFTX daughterboard,
  whose gain is 0; an N210 then needs the subdevice A:A, and an X310 the antenna A. The block refuses
  a sample rate that the device lacks. If the input is tagged bursts, samples outside a burst are dropped.


  Full scale is the peak voltage on the line that just fills the device''s converter. No radio may touch
  the mains without an isolating coupler. This block was tried only against a mock.'
file_format: 1
