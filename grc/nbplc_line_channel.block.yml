# Written by definitions.py.
id: nbplc_line_channel
label: PLC Channel
category: '[NB-PLC]'
flags: [python]
parameters:
- {id: samp_rate, label: Sample rate, dtype: real, default: samp_rate}
- {id: gain, label: Gain, dtype: real, default: '1', hide: '${ ''part'' if gain == 1 else ''none'' }'}
- {id: noise_dbuv, label: Noise (dBuV), dtype: raw, default: None, hide: '${ ''part'' if noise_dbuv ==
    None else ''none'' }'}
- {id: clock_offset_ppm, label: Clock offset (ppm), dtype: real, default: '0', hide: '${ ''part'' if clock_offset_ppm
    == 0 else ''none'' }'}
- {id: echo_gain, label: Echo gain, dtype: real, default: '0', hide: '${ ''part'' if echo_gain == 0 else
    ''none'' }'}
- {id: echo_seconds, label: Echo delay (s), dtype: real, default: 2e-05, hide: '${ ''part'' if echo_seconds
    == 2e-05 else ''none'' }'}
- {id: mains_hz, label: Mains (Hz), dtype: real, default: '50', hide: '${ ''part'' if mains_hz == 50 else
    ''none'' }'}
- {id: hum_dbuv, label: Hum (dBuV), dtype: raw, default: None, hide: '${ ''part'' if hum_dbuv == None
    else ''none'' }'}
- {id: interferer_hz, label: Interferer (Hz), dtype: real, default: '63300.0', hide: '${ ''part'' if interferer_hz
    == 63300.0 else ''none'' }'}
- {id: interferer_dbuv, label: Interferer (dBuV), dtype: raw, default: None, hide: '${ ''part'' if interferer_dbuv
    == None else ''none'' }'}
- {id: impulse_dbuv, label: Impulse crest (dBuV), dtype: raw, default: None, hide: '${ ''part'' if impulse_dbuv
    == None else ''none'' }'}
- {id: impulse_seconds, label: Impulse decay (s), dtype: real, default: 1e-05, hide: '${ ''part'' if impulse_seconds
    == 1e-05 else ''none'' }'}
- {id: seed, label: Seed, dtype: int, default: '0', hide: part}
asserts: ['${ samp_rate > 0 }', '${ interferer_dbuv is None or 0 < interferer_hz < samp_rate / 2 }', '${
    0 <= echo_seconds <= 0.1 }']
inputs:
- {domain: stream, dtype: float}
outputs:
- {domain: stream, dtype: float}
templates:
  imports: from gnuradio import nbplc
  make: nbplc.line_channel(${samp_rate}, seed=${seed}, gain=${gain}, noise_dbuv=${noise_dbuv}, clock_offset_ppm=${clock_offset_ppm},
    echo_gain=${echo_gain}, echo_seconds=${echo_seconds}, mains_hz=${mains_hz}, hum_dbuv=${hum_dbuv},
    interferer_hz=${interferer_hz}, interferer_dbuv=${interferer_dbuv}, impulse_dbuv=${impulse_dbuv},
    impulse_seconds=${impulse_seconds})
  callbacks: ['configure(gain=${gain})', 'configure(noise_dbuv=${noise_dbuv})', 'configure(clock_offset_ppm=${clock_offset_ppm})',
    'configure(echo_gain=${echo_gain})', 'configure(echo_seconds=${echo_seconds})', 'configure(mains_hz=${mains_hz})',
    'configure(hum_dbuv=${hum_dbuv})', 'configure(interferer_hz=${interferer_hz})', 'configure(interferer_dbuv=${interferer_dbuv})',
    'configure(impulse_dbuv=${impulse_dbuv})', 'configure(impulse_seconds=${impulse_seconds})']
documentation: 'A power line: white noise, clock offset, an echo, mains hum, a carrier, and impulses at
  twice the mains frequency. A level of None is off. All change at run time.'
file_format: 1
