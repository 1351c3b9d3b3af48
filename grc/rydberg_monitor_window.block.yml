id: rydberg_monitor_window
label: Monitor Window
category: '[Rydberg]/View'
flags: [python, need_qt_gui]

parameters:
- {id: seconds, label: Waterfall (s), dtype: real, default: '30'}
- {id: gui_hint, label: GUI Hint, dtype: gui_hint, hide: part}

inputs:
- {domain: message, id: events}
- {domain: message, id: status}

asserts:
- ${ 1 <= seconds <= 604800 }

templates:
  imports: from gnuradio import rydberg
  make: |-
    <% win = 'self._%s_win' % id %>\
    rydberg.monitor_window(seconds=${seconds})
    ${win} = self.${id}.widget()
    ${gui_hint() % win}

documentation: |-
  Shows what a Spectrum Monitor finds: the RF spectrum with the floor and a maximum hold, an RF
  waterfall, and a table of the emitters. Connect both of the monitor's ports. It needs pyqtgraph.

  The wheel zooms, a drag pans, and a double click shows the whole band. A click on a row of the
  table zooms to that emitter. Ambiguous emitters are grey.

  Waterfall: the time that it shows, in 300 rows.

file_format: 1
