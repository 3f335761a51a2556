session_requires = [gst_dep, gst_sdp_dep, gio_dep]
session_sources = files(
  'boxed_types.c',
  'calls/announcement.c',
  'calls/announcer.c',
  'calls/call_follower.c',
  'calls/group_map_message.c',
  'calls/mime_body.c',
  'calls/usage_info.c',
  'keys/group_key.c',
  'keys/key_file.c',
  'mb2u/datagram.c',
  'mb2u/sync_writer.c',
  'sdp/add_fec.c',
  'sdp/crypto.c',
  'sdp/description.c',
  'sdp/fec_groups.c',
  'sdp/fec_lines.c',
  'sdp/flows.c',
  'sdp/formats.c',
  'sdp/mbms_attributes.c',
  'sdp/mbms_flow_ids.c',
  'sdp/offer.c',
  'sdp/remove_fec.c',
  'sdp/repair_section.c',
  'sdp/sdp_lines.c',
  'sdp/settings.c',
  'sdp/transport.c',
)
libsession = library('mcfec-session', session_sources, link_with: support,
  c_args: '-D_DEFAULT_SOURCE', include_directories: lib_inc,
  dependencies: [mcfec_dep, session_requires], gnu_symbol_visibility: 'hidden',
  version: '0.2.0', install: true, install_rpath: in_system ? '' : '$ORIGIN')
session_dep = declare_dependency(link_with: libsession, dependencies: [mcfec_dep, gst_dep])
meson.override_dependency('mcfec-session', session_dep)

# What the plugins and the commands link: the library, and lib/support over it.
support_dep = declare_dependency(link_with: support, include_directories: lib_inc,
  dependencies: [session_dep, gio_dep, libm])

session_headers = []
foreach name : ['calls', 'description', 'keys']
  session_headers += files('../include/mcfec/session' / name + '.h')
endforeach
install_headers('../include/mcfec/session.h', subdir: 'mcfec')
install_headers(session_headers, '../include/mcfec/session/mb2u.h',
  '../include/mcfec/session/offer.h', subdir: 'mcfec/session')
import('pkgconfig').generate(libsession, requires: [libmcfec, 'gstreamer-1.0'],
  description: 'SDP, group calls and keys of mission-critical media')

if gir.found()
  import('gnome').generate_gir(libsession, sources: session_headers,
    namespace: 'McfecSession', nsversion: '0', identifier_prefix: 'Mcfec', symbol_prefix: 'mcfec',
    includes: 'Gst-1.0', header: 'mcfec/session.h', export_packages: 'mcfec-session',
    include_directories: public_inc, dependencies: [mcfec_dep, gst_dep],
    extra_args: '--quiet', fatal_warnings: get_option('werror'), install: true)
endif
