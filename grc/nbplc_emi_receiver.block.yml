# Written by definitions.py.
id: nbplc_emi_receiver
label: PLC EMI Receiver
category: '[NB-PLC]'
flags: [python]
parameters:
- {id: samp_rate, label: Sample rate, dtype: real, default: samp_rate}
- {id: plot, label: Plot (PNG), dtype: file_save, default: '', hide: '${ ''none'' if plot else ''part''
    }'}
asserts: ['${ samp_rate >= 20e3 }']
inputs:
- {domain: stream, dtype: float}
templates: {imports: from gnuradio import nbplc, make: 'nbplc.reporting_receiver(${samp_rate}, ${plot})'}
documentation: A CISPR 16-1-1 receiver for bands A and B. It prints and draws its traces when the flowgraph
  stops.
file_format: 1
