plugins += shared_module('gstmcsrtp',
  files('base.c', 'keys.c', 'mcsrtpdec.c', 'mcsrtpenc.c', 'plugin.c', 'profile.c'),
  dependencies: [gst_dep, srtp_dep], gnu_symbol_visibility: 'hidden',
  install: true, install_dir: plugin_install_dir)
plugin_dirs += meson.current_build_dir()
