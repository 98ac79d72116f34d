# Written by definitions.py.
id: nbplc_termination
label: PLC Test Network
category: '[NB-PLC]'
flags: [python]
parameters:
- id: network
  label: Network
  dtype: enum
  default: fcc
  options: [fcc, en50065, en50065-low, prime, 50ohm]
  option_labels: [fcc (A.3.1.4), 'en50065 (EN 50065-1, from 9 kHz)', 'en50065-low (EN 50065-1, 3 to 9
      kHz)', prime (C.4.2), 50ohm (B.3.2)]
- {id: samp_rate, label: Sample rate, dtype: real, default: samp_rate}
- {id: source_ohms, label: Source (ohm), dtype: real, default: '1'}
- {id: source_henries, label: Source (H), dtype: real, default: '0', hide: part}
- id: at_port
  label: At a port (half)
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'none' if network != 'fcc' else 'all' }
- {id: settings_check, label: Settings, dtype: '${ __import__(''gnuradio.nbplc'').nbplc.grc_check(''termination'',
    locals()) }', default: None, hide: all}
inputs:
- {domain: stream, dtype: float}
outputs:
- {domain: stream, dtype: float}
templates: {imports: from gnuradio import nbplc, make: 'nbplc.termination(''${network}'', ${samp_rate},
    ${source_ohms}, ${source_henries}, ${at_port})'}
documentation: Simulates one of the test networks that G.9901 loads a transmitter with. The input is the
  transmitter's open-circuit voltage, behind the source's resistance and inductance. The output is the
  voltage across the network, or the half of it that a measuring port shows.
file_format: 1
