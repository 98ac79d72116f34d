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
- {id: burst_dbuv, label: Bursts (dBuV), dtype: raw, default: None, hide: '${ ''part'' if burst_dbuv ==
    None else ''none'' }'}
- {id: burst_seconds, label: Burst width (s), dtype: real, default: '0.001', hide: '${ ''part'' if burst_seconds
    == 0.001 else ''none'' }'}
- {id: burst_degrees, label: Burst start (degrees), dtype: real, default: '0', hide: '${ ''part'' if burst_degrees
    == 0 else ''none'' }'}
- {id: noise_slope_db_per_khz, label: Noise slope (dB/kHz), dtype: real, default: '0', hide: '${ ''part''
    if noise_slope_db_per_khz == 0 else ''none'' }'}
- {id: comb_dbuv, label: 'Comb, each carrier (dBuV)', dtype: raw, default: None, hide: '${ ''part'' if
    comb_dbuv == None else ''none'' }'}
- {id: comb_hz, label: Comb spacing (Hz), dtype: real, default: '10000.0', hide: '${ ''part'' if comb_hz
    == 10000.0 else ''none'' }'}
- {id: recorded_gain, label: Noise recording's gain, dtype: real, default: '1', hide: '${ ''part'' if
    recorded_gain == 1 else ''none'' }'}
- {id: noise_file, label: Noise recording, dtype: file_open, default: '', hide: '${ ''none'' if noise_file
    else ''part'' }'}
- {id: noise_rate, label: 'Its rate, if it has none', dtype: real, default: '0', hide: '${ ''part'' if
    noise_file else ''all'' }'}
- {id: noise_scale, label: 'Its volts per unit (0: the file''s)', dtype: real, default: '0', hide: '${
    ''part'' if noise_file else ''all'' }'}
- {id: response, label: 'Response (Hz, dB)', dtype: raw, default: '[]', hide: '${ ''all'' if response_file
    else ''none'' if response else ''part'' }'}
- {id: response_file, label: Response file, dtype: file_open, default: '', hide: '${ ''none'' if response_file
    else ''part'' }'}
- {id: seed, label: Seed, dtype: int, default: '0', hide: part}
asserts: ['${ burst_dbuv is None or 0 < burst_seconds <= 0.5 / mains_hz }', '${ comb_dbuv is None or samp_rate
    / 20000 <= comb_hz < samp_rate / 2 }', '${ abs(noise_slope_db_per_khz) <= 10 }', '${ all(len(point)
    == 2 for point in response) }', '${ samp_rate > 0 }', '${ interferer_dbuv is None or 0 < interferer_hz
    < samp_rate / 2 }', '${ 0 <= echo_seconds <= 0.1 }']
inputs:
- {domain: stream, dtype: float}
outputs:
- {domain: stream, dtype: float}
templates:
  imports: from gnuradio import nbplc
  make: nbplc.line_channel(${samp_rate}, seed=${seed}, gain=${gain}, noise_dbuv=${noise_dbuv}, clock_offset_ppm=${clock_offset_ppm},
    echo_gain=${echo_gain}, echo_seconds=${echo_seconds}, mains_hz=${mains_hz}, hum_dbuv=${hum_dbuv},
    interferer_hz=${interferer_hz}, interferer_dbuv=${interferer_dbuv}, impulse_dbuv=${impulse_dbuv},
    impulse_seconds=${impulse_seconds}, burst_dbuv=${burst_dbuv}, burst_seconds=${burst_seconds}, burst_degrees=${burst_degrees},
    noise_slope_db_per_khz=${noise_slope_db_per_khz}, comb_dbuv=${comb_dbuv}, comb_hz=${comb_hz}, recorded_gain=${recorded_gain},
    response=nbplc.read_response(${response_file}) or ${response}, recorded_noise=nbplc.read_noise(${noise_file},
    ${samp_rate}, rate=${noise_rate} or None, scale=${noise_scale} or None))
  callbacks: ['configure(gain=${gain})', 'configure(noise_dbuv=${noise_dbuv})', 'configure(clock_offset_ppm=${clock_offset_ppm})',
    'configure(echo_gain=${echo_gain})', 'configure(echo_seconds=${echo_seconds})', 'configure(mains_hz=${mains_hz})',
    'configure(hum_dbuv=${hum_dbuv})', 'configure(interferer_hz=${interferer_hz})', 'configure(interferer_dbuv=${interferer_dbuv})',
    'configure(impulse_dbuv=${impulse_dbuv})', 'configure(impulse_seconds=${impulse_seconds})', 'configure(burst_dbuv=${burst_dbuv})',
    'configure(burst_seconds=${burst_seconds})', 'configure(burst_degrees=${burst_degrees})', 'configure(noise_slope_db_per_khz=${noise_slope_db_per_khz})',
    'configure(comb_dbuv=${comb_dbuv})', 'configure(comb_hz=${comb_hz})', 'configure(recorded_gain=${recorded_gain})',
    'configure(response=nbplc.read_response(${response_file}) or ${response})', 'configure(recorded_noise=nbplc.read_noise(${noise_file},
      ${samp_rate}, rate=${noise_rate} or None, scale=${noise_scale} or None))']
documentation: 'Simulates a power line: a frequency response, an echo, a clock offset, white or sloped
  noise, mains hum, a carrier, a comb of carriers, and impulses and bursts of noise at twice the mains
  frequency. A level of None turns that effect off. All can change at run time.


  A response is a list of (Hz, dB) pairs such as [(40e3, 0), (90e3, -20)], or a file with a table of gains
  or losses. A noise recording is any waveform that nbplc check reads, and is played in a loop.'
file_format: 1
