# Apart from the command, so that tests and the fuzzer can reach it.
openapi = import('gnome').compile_resources('openapi', 'http/openapi.xml', source_dir: '../../docs',
  c_name: 'openapi')
openapi_dep = declare_dependency(link_with: static_library('openapi', openapi, dependencies: gio_dep,
  c_args: cc.get_supported_arguments('-Wno-overlength-strings')))
gateway_deps = [openapi_dep, datapath_dep, soup_dep, json_dep, systemd_dep, diameter_deps]
gateway_args = ['-DHAVE_GATEWAY']
gateway_sources = files(
  '../diameter/settings.c',
  'datapath/worker_pool.c',
  'declared.c',
  'descriptors.c',
  'http/access.c',
  'http/api.c',
  'http/listener.c',
  'http/metrics.c',
  'http/server.c',
  'http/setup_request.c',
  'log.c',
  'mb2c/fec_request.c',
  'options.c',
  'reload.c',
  'settings_file.c',
  'state/admission.c',
  'state/change_set.c',
  'state/json.c',
  'state/lease.c',
  'state/port_allocator.c',
  'state/registry.c',
  'state/setup_json.c',
  'state/state_file.c',
  'systemd.c',
)
if systemd_dep.found()
  gateway_args += '-DHAVE_SYSTEMD'
endif
if have_mb2
  gateway_args += '-DHAVE_MB2'
  gateway_sources += files(
    '../diameter/answers.c',
    '../diameter/avps.c',
    '../diameter/certificates.c',
    '../diameter/node_link.c',
    '../diameter/messages.c',
    '../diameter/node.c',
    '../diameter/node_process.c',
    '../diameter/peers.c',
    '../diameter/remote_node.c',
    'mb2c/bearers.c',
    'mb2c/heartbeat.c',
    'mb2c/request.c',
    'mb2c/server.c',
    'mb2c/tmgis.c',
  )
endif
gateway_args += '-D_GNU_SOURCE'
gateway_dep = declare_dependency(
  link_with: static_library('gateway', gateway_sources, c_args: gateway_args,
    dependencies: gateway_deps),
  compile_args: gateway_args, dependencies: gateway_deps)
