# A project of its own. It takes libmcfec from the system, or else from subprojects/gst-mcfec.wrap.
project('mcfec-examples', 'c', default_options: ['c_std=c11', 'warning_level=3'])

mcfec = dependency('mcfec', default_options: ['gstreamer=disabled'])
gstreamer = dependency('gstreamer-1.0', required: false, disabler: true)
session = dependency('mcfec-session', required: false, disabler: true)

executable('library', 'library.c', dependencies: mcfec)
executable('elements', 'elements.c', dependencies: gstreamer)
executable('dispatcher', 'dispatcher.c', dependencies: gstreamer)
executable('rtsp_player', 'rtsp_player.c', dependencies: gstreamer)
executable('call_receiver', 'call_receiver.c', dependencies: session)
