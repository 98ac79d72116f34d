# Written by definitions.py.
id: nbplc_line_channel
label: PLC Channel
category: '[NB-PLC]'
flags: [python]
parameters:
- {id: samp_rate, label: Sample rate, dtype: real, default: samp_rate}
- {id: gain, label: Gain, dtype: real, default: '1', hide: '${ ''none'' if gain != 1 else ''part'' }'}
- {id: noise_dbuv, label: Noise (dBuV), dtype: raw, default: None, hide: '${ ''none'' if noise_dbuv !=
    None else ''part'' }'}
- {id: snr_db, label: Or SNR per tone (dB), dtype: raw, default: None, hide: '${ ''none'' if snr_db !=
    None else ''part'' }'}
- {id: clock_offset_ppm, label: Clock offset (ppm), dtype: real, default: '0', hide: '${ ''none'' if clock_offset_ppm
    != 0 else ''part'' }'}
- {id: echo_gain, label: Echo gain, dtype: real, default: '0', hide: '${ ''none'' if echo_gain != 0 else
    ''part'' }'}
- {id: echo_seconds, label: Echo delay (s), dtype: real, default: 2e-05, hide: '${ ''none'' if echo_seconds
    != 2e-05 else ''part'' }'}
- {id: mains_hz, label: Mains (Hz), dtype: real, default: '50', hide: '${ ''none'' if mains_hz != 50 else
    ''part'' }'}
- {id: hum_dbuv, label: Hum (dBuV), dtype: raw, default: None, hide: '${ ''none'' if hum_dbuv != None
    else ''part'' }'}
- {id: interferer_hz, label: Interferer (Hz), dtype: real, default: '63300.0', hide: '${ ''none'' if interferer_hz
    != 63300.0 else ''part'' }'}
- {id: interferer_dbuv, label: Interferer (dBuV), dtype: raw, default: None, hide: '${ ''none'' if interferer_dbuv
    != None else ''part'' }'}
- {id: impulse_dbuv, label: Impulse crest (dBuV), dtype: raw, default: None, hide: '${ ''none'' if impulse_dbuv
    != None else ''part'' }'}
- {id: impulse_seconds, label: Impulse decay (s), dtype: real, default: 1e-05, hide: '${ ''none'' if impulse_seconds
    != 1e-05 else ''part'' }'}
- {id: burst_dbuv, label: Bursts (dBuV), dtype: raw, default: None, hide: '${ ''none'' if burst_dbuv !=
    None else ''part'' }'}
- {id: burst_seconds, label: Burst width (s), dtype: real, default: '0.001', hide: '${ ''none'' if burst_seconds
    != 0.001 else ''part'' }'}
- {id: burst_degrees, label: Burst start (degrees), dtype: real, default: '0', hide: '${ ''none'' if burst_degrees
    != 0 else ''part'' }'}
- {id: noise_slope_db_per_khz, label: Noise slope (dB/kHz), dtype: real, default: '0', hide: '${ ''none''
    if noise_slope_db_per_khz != 0 else ''part'' }'}
- {id: comb_dbuv, label: 'Comb, each carrier (dBuV)', dtype: raw, default: None, hide: '${ ''none'' if
    comb_dbuv != None else ''part'' }'}
- {id: comb_hz, label: Comb spacing (Hz), dtype: real, default: '10000.0', hide: '${ ''none'' if comb_hz
    != 10000.0 else ''part'' }'}
- {id: recorded_gain, label: Noise recording's gain, dtype: real, default: '1', hide: '${ ''none'' if
    recorded_gain != 1 else ''part'' }'}
- {id: signal_dbuv, label: Sender's level (dBuV), dtype: raw, default: None, hide: '${ ''part'' if snr_db
    is not None else ''all'' }'}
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
  hide: ${ 'none' if snr_db is not None else 'all' }
- {id: notches, label: '${ __import__(''gnuradio.nbplc'').nbplc.grc_notch_label(plan, notches) }', dtype: raw,
  default: '[]', hide: '${ ''all'' if not (snr_db is not None) else ''none'' if notches else ''all'' if
    plan.family == ''prime'' else ''part'' }'}
- id: sfsk
  label: S-FSK notch
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'all' if not (snr_db is not None) else 'none' if sfsk else 'all' if plan.family == 'prime'
    else 'part' }
- {id: masked_tones, label: Masked tones (besides the PMSC), dtype: raw, default: '[]', hide: '${ ''all''
    if not (snr_db is not None) else ''none'' if masked_tones else ''all'' if plan.family == ''prime''
    else ''part'' }'}
- {id: variants, label: Variants of the frames, dtype: raw, default: '[]', category: Advanced, hide: '${
    ''all'' if not (snr_db is not None) else ''none'' if variants else ''part'' }'}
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
- {id: settings_check, label: Settings, dtype: '${ __import__(''gnuradio.nbplc'').nbplc.grc_check(''line_channel'',
    locals()) }', default: None, hide: all}
inputs:
- {domain: stream, dtype: float}
outputs:
- {domain: stream, dtype: float}
templates:
  imports: from gnuradio import nbplc
  make: 'nbplc.line_channel(${samp_rate}, seed=${seed}, gain=${gain}, noise_dbuv=${noise_dbuv}, snr_db=${snr_db},
    clock_offset_ppm=${clock_offset_ppm}, echo_gain=${echo_gain}, echo_seconds=${echo_seconds}, mains_hz=${mains_hz},
    hum_dbuv=${hum_dbuv}, interferer_hz=${interferer_hz}, interferer_dbuv=${interferer_dbuv}, impulse_dbuv=${impulse_dbuv},
    impulse_seconds=${impulse_seconds}, burst_dbuv=${burst_dbuv}, burst_seconds=${burst_seconds}, burst_degrees=${burst_degrees},
    noise_slope_db_per_khz=${noise_slope_db_per_khz}, comb_dbuv=${comb_dbuv}, comb_hz=${comb_hz}, recorded_gain=${recorded_gain},
    signal_dbuv=${signal_dbuv}, mask=nbplc.grc_mask(''${plan}'', ${notches}, ${sfsk}, ${masked_tones},
    ${variants}), response=nbplc.read_response(${response_file}) or ${response}, recorded_noise=nbplc.read_noise(${noise_file},
    ${samp_rate}, **{''rate'': ${noise_rate} or None, ''scale'': ${noise_scale} or None}))'
  callbacks: ['with nbplc.grc_logged(self.${id}): self.${id}.configure(**{''gain'': ${gain}})', 'with
      nbplc.grc_logged(self.${id}): self.${id}.configure(**{''noise_dbuv'': ${noise_dbuv}})', 'with nbplc.grc_logged(self.${id}):
      self.${id}.configure(**{''snr_db'': ${snr_db}})', 'with nbplc.grc_logged(self.${id}): self.${id}.configure(**{''clock_offset_ppm'':
      ${clock_offset_ppm}})', 'with nbplc.grc_logged(self.${id}): self.${id}.configure(**{''echo_gain'':
      ${echo_gain}})', 'with nbplc.grc_logged(self.${id}): self.${id}.configure(**{''echo_seconds'': ${echo_seconds}})',
    'with nbplc.grc_logged(self.${id}): self.${id}.configure(**{''mains_hz'': ${mains_hz}})', 'with nbplc.grc_logged(self.${id}):
      self.${id}.configure(**{''hum_dbuv'': ${hum_dbuv}})', 'with nbplc.grc_logged(self.${id}): self.${id}.configure(**{''interferer_hz'':
      ${interferer_hz}})', 'with nbplc.grc_logged(self.${id}): self.${id}.configure(**{''interferer_dbuv'':
      ${interferer_dbuv}})', 'with nbplc.grc_logged(self.${id}): self.${id}.configure(**{''impulse_dbuv'':
      ${impulse_dbuv}})', 'with nbplc.grc_logged(self.${id}): self.${id}.configure(**{''impulse_seconds'':
      ${impulse_seconds}})', 'with nbplc.grc_logged(self.${id}): self.${id}.configure(**{''burst_dbuv'':
      ${burst_dbuv}})', 'with nbplc.grc_logged(self.${id}): self.${id}.configure(**{''burst_seconds'':
      ${burst_seconds}})', 'with nbplc.grc_logged(self.${id}): self.${id}.configure(**{''burst_degrees'':
      ${burst_degrees}})', 'with nbplc.grc_logged(self.${id}): self.${id}.configure(**{''noise_slope_db_per_khz'':
      ${noise_slope_db_per_khz}})', 'with nbplc.grc_logged(self.${id}): self.${id}.configure(**{''comb_dbuv'':
      ${comb_dbuv}})', 'with nbplc.grc_logged(self.${id}): self.${id}.configure(**{''comb_hz'': ${comb_hz}})',
    'with nbplc.grc_logged(self.${id}): self.${id}.configure(**{''recorded_gain'': ${recorded_gain}})',
    'with nbplc.grc_logged(self.${id}): self.${id}.configure(**{''signal_dbuv'': ${signal_dbuv}})', 'with
      nbplc.grc_logged(self.${id}): self.${id}.configure(**{''mask'': nbplc.grc_mask(''${plan}'', ${notches},
      ${sfsk}, ${masked_tones}, ${variants})})', 'with nbplc.grc_logged(self.${id}): self.${id}.configure(**{''response'':
      nbplc.read_response(${response_file}) or ${response}})', 'with nbplc.grc_logged(self.${id}): self.${id}.configure(**{''recorded_noise'':
      nbplc.read_noise(${noise_file}, ${samp_rate}, **{''rate'': ${noise_rate} or None, ''scale'': ${noise_scale}
      or None})})']
documentation: 'Simulates a power line: a frequency response, an echo, a clock offset, white or sloped
  noise, mains hum, a carrier, a comb of carriers, and impulses and bursts of noise at twice the mains
  frequency. A level of None turns that effect off. All can change at run time.


  In place of the noise''s level you can give the SNR per tone. The channel must then be told the sender''s
  plan, notches and level, where None is the plan''s default. The SNR counts the gain, but not the echo
  or the response.


  A response is a list of (Hz, dB) pairs such as [(40e3, 0), (90e3, -20)], or a file with a table of gains
  or losses. A noise recording is any waveform that nbplc check reads, and is played in a loop.'
file_format: 1
