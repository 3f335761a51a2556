project('gst-mcfec', 'c',
  version: '0.3.0',
  license: 'LGPL-2.1-or-later',
  meson_version: '>= 1.0',
  default_options: ['c_std=c11', 'warning_level=3', 'buildtype=debugoptimized'])

cc = meson.get_compiler('c')
add_project_arguments(
  cc.get_supported_arguments('-Wshadow', '-Wmissing-prototypes', '-Wvla', '-ffp-contract=off'),
  language: 'c')

# At -O2 the unrolled kernels take minutes to instrument. They tell TSan and a fuzzer nothing.
sanitized = get_option('b_sanitize') != 'none'
kernel_args = sanitized ? ['-O1', '-g1'] : []
# Checking scopes keeps their sums out of registers, at six times the cost. Bounds are still checked.
if get_option('b_sanitize').contains('address')
  kernel_args += '-fno-sanitize-address-use-after-scope'
  # ASan sees every access of theirs, and UBSan's checks of the same pointers take as long again.
  kernel_args += '-fno-sanitize=pointer-overflow,object-size,null,alignment'
endif
if get_option('b_sanitize') == 'thread'
  kernel_args += '-fno-sanitize=thread'
endif
if get_option('fuzzers')
  add_project_arguments('-fsanitize=fuzzer-no-link', language: 'c')
  kernel_args += '-fno-sanitize=fuzzer-no-link,undefined'
endif

subdir('lib')

wanted = get_option('gstreamer')
gst_dep = dependency('gstreamer-1.0', version: '>= 1.20', required: wanted)
gst_sdp_dep = dependency('gstreamer-sdp-1.0', required: wanted)
have_gstreamer = gst_dep.found() and gst_sdp_dep.found()

wanted = get_option('srtp').disable_auto_if(not have_gstreamer)
# With GCM, 2.4 ignores a rollover counter that it is given.
srtp_dep = dependency('libsrtp2', version: '>= 2.5', required: wanted)
have_srtp = have_gstreamer and srtp_dep.found()

wanted = get_option('gateway').disable_auto_if(not have_gstreamer)
soup_dep = dependency('libsoup-3.0', version: '>= 3.2', required: wanted)
json_dep = dependency('jansson', version: '>= 2.13', required: wanted)
have_gateway = have_gstreamer and soup_dep.found() and json_dep.found()

wanted = get_option('mb2').disable_auto_if(not have_gateway)
diameter_deps = [
  cc.find_library('fdcore', has_headers: 'freeDiameter/freeDiameter-host.h', required: wanted),
  cc.find_library('fdproto', required: wanted),
  dependency('gnutls', required: wanted),
]
have_mb2 = have_gateway
foreach dep : diameter_deps
  have_mb2 = have_mb2 and dep.found()
endforeach
diameter_deps = have_mb2 ? diameter_deps : []
systemd_dep = dependency('libsystemd',
  required: get_option('systemd').disable_auto_if(not have_gateway))
pcap_dep = dependency('libpcap', version: '>= 1.10',
  required: get_option('pcap').disable_auto_if(not have_gstreamer))

wanted = get_option('demo').disable_auto_if(not have_gstreamer)
drawing_deps = [dependency('cairo', required: wanted), dependency('x11', required: wanted)]
have_demo = drawing_deps[0].found() and drawing_deps[1].found()

if have_gstreamer
  glib_dep = dependency('glib-2.0', version: '>= 2.68')
  gio_dep = dependency('gio-2.0')
  gst_base_dep = dependency('gstreamer-base-1.0')
  gst_app_dep = dependency('gstreamer-app-1.0')
  plugin_origin = '-DPLUGIN_ORIGIN="@0@"'.format(get_option('package-origin'))
  plugin_install_dir = get_option('libdir') / 'gstreamer-1.0'
  # Outside /usr, the loader may not know where the library is.
  in_system = get_option('prefix') == '/usr'
  plugin_rpath = in_system ? '' : '$ORIGIN/..'
  # The scanner runs a program that links the library, which a sanitizer's runtime would upset.
  gir = dependency('gobject-introspection-1.0',
    required: get_option('introspection').disable_auto_if(sanitized or meson.is_cross_build()))
  subdir('lib/support')
  subdir('lib/session')
  subdir('gst')
  if have_srtp
    subdir('ext/srtp')
  endif
  subdir('tools')
  subdir('data')
  alias_target('product', mcfec, plugins)
  # As they stand in the source, so that the manual's links hold.
  foreach folder : ['docs', 'examples', 'pipelines']
    install_subdir(folder, install_dir: get_option('datadir') / 'doc/mcfec')
  endforeach
  install_data('README.md', 'CONTRIBUTING.md', 'COPYING', install_dir: get_option('datadir') / 'doc/mcfec')
  meson.add_devenv({'GST_PLUGIN_PATH': plugin_dirs}, method: 'prepend')
endif

if get_option('tests').disable_auto_if(meson.is_subproject()).allowed()
  subdir('tests')
endif

summary({'gstreamer': have_gstreamer, 'srtp': have_srtp, 'gateway': have_gateway, 'mb2': have_mb2,
  'systemd': systemd_dep.found(), 'pcap': pcap_dep.found(), 'demo': have_demo}, bool_yn: true)
