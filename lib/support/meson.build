# Files, sockets and small helpers that more than one of the layers above need. It is not installed.
support = static_library('support',
  files(
    '../util/table.c',
    '../util/text.c',
    'addresses.c',
    'amr_packing.c',
    'journey.c',
    'key_frames.c',
    'secret.c',
    'session_files.c',
    'socket_buffers.c',
    'srtp_element.c',
    'trace_file.c',
    'tx_socket.c',
  ),
  c_args: '-D_DEFAULT_SOURCE', include_directories: lib_inc,
  dependencies: [gst_dep, gio_dep], gnu_symbol_visibility: 'hidden')
