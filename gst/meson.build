trace_file_dep = declare_dependency(sources: 'tracefile.c', include_directories: '.')

plugin = shared_module('gstmcfec',
  files(
    'blockfecdec.c',
    'blockfecenc.c',
    'decoder.c',
    'decoder_eos.c',
    'decoder_properties.c',
    'element.c',
    'encoder.c',
    'encoder_properties.c',
    'mbmslosssim.c',
    'mbmslosssim_properties.c',
    'pads.c',
    'plugin.c',
    'port.c',
    'properties.c',
    'rlcfecdec.c',
    'rlcfecenc.c',
    'stream.c',
    'timer.c',
  ),
  dependencies: [mcfec_dep, gst_dep, gst_base_dep, trace_file_dep],
  gnu_symbol_visibility: 'hidden',
  install: true, install_dir: get_option('libdir') / 'gstreamer-1.0')
plugin_dirs = [meson.current_build_dir()]
