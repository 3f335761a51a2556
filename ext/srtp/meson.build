srtp_profile_dep = declare_dependency(sources: ['group.c', 'profile.c'], include_directories: '.',
  compile_args: '-D_DEFAULT_SOURCE', dependencies: [gst_dep, srtp_dep, support_dep])

plugins += shared_module('gstmcsrtp',
  files('base.c', 'caps.c', 'keyring.c', 'mcsrtpdec.c', 'mcsrtpenc.c', 'plugin.c', 'settings.c'),
  include_directories: public_inc, dependencies: srtp_profile_dep, c_args: plugin_origin, gnu_symbol_visibility: 'hidden',
  install: true, install_dir: plugin_install_dir, install_rpath: plugin_rpath)
plugin_dirs += meson.current_build_dir()
