# Written by definitions.py.
id: nbplc_qt_viewer
label: QT GUI PLC Probe Viewer
category: '[NB-PLC]'
flags: [python]
parameters:
- {id: addresses, label: Addresses, dtype: raw, default: '[''tcp://127.0.0.1:5590'']'}
- {id: gui_hint, label: GUI Hint, dtype: gui_hint, default: '', hide: part}
- {id: settings_check, label: Settings, dtype: '${ __import__(''gnuradio.nbplc'').nbplc.grc_check(''qt_viewer'',
    locals()) }', default: None, hide: all}
templates: {imports: from gnuradio import nbplc, make: 'nbplc.ProbeTabs(${addresses})

    ${ gui_hint() % (''self.'' + id) }'}
documentation: Shows the monitors that publish at these ZeroMQ addresses, a tab each.
file_format: 1
