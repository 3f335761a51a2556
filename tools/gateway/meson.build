# Apart from the command, so that tests and the fuzzer can reach it.
gateway_deps = [tools_dep, session_dep, soup_dep, json_dep, systemd_dep, diameter_deps]
gateway_args = ['-DHAVE_GATEWAY']
gateway_sources = files(
  '../diameter/settings.c',
  'adapter.c',
  'address.c',
  'admission.c',
  'api.c',
  'batch.c',
  'coder.c',
  'description.c',
  'engine.c',
  'fec_request.c',
  'inbox.c',
  'instance.c',
  'json.c',
  'lease.c',
  'media.c',
  'options.c',
  'outlet.c',
  'pacer.c',
  'ports.c',
  'report.c',
  'server.c',
  'service.c',
  'setup.c',
  'site.c',
  'state.c',
  'sync.c',
  'worker.c',
)
if systemd_dep.found()
  gateway_args += '-DHAVE_SYSTEMD'
endif
if have_mb2
  gateway_args += '-DHAVE_MB2'
  gateway_sources += files(
    '../diameter/answers.c',
    '../diameter/avps.c',
    '../diameter/node.c',
    '../diameter/peers.c',
    'mb2c/bearers.c',
    'mb2c/face.c',
    'mb2c/request.c',
    'mb2c/tmgis.c',
  )
endif
gateway_args += '-D_GNU_SOURCE'
gateway_dep = declare_dependency(
  link_with: static_library('gateway', gateway_sources, c_args: gateway_args,
    dependencies: gateway_deps),
  compile_args: gateway_args, dependencies: gateway_deps)
