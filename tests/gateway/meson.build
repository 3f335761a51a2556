# The tests read the gateway's JSON with another library than the one that writes it.
json_glib_dep = dependency('json-glib-1.0', required: get_option('tests'), disabler: true)
client_dep = declare_dependency(
  link_with: static_library('client', 'client.c', 'peer.c', c_args: '-D_DEFAULT_SOURCE',
    dependencies: [soup_dep, json_glib_dep]),
  compile_args: '-D_DEFAULT_SOURCE', include_directories: '.', dependencies: [soup_dep, json_glib_dep])

gateway_env = element_env
gateway_env.set('ASAN_OPTIONS', 'fast_unwind_on_malloc=0:malloc_context_size=10')
gateway_env.set('MCFEC', mcfec.full_path())
gateway_tests = {
  'adaptive_fec': [gateway_dep],
  'batch': [gateway_dep],
  'bearer': [gateway_dep],
  'flows': [declare_dependency(include_directories: lib_inc)],
  'requests': [gateway_dep, dependency('gio-unix-2.0')],
}
if have_mb2
  gateway_tests += {'mb2c': []}
endif
if have_mb2 and not sanitized
  test('trouble', isolate, args: ['/usr/bin/python3', '-B', files('trouble.py'), mcfec],
    protocol: 'tap', suite: ['gateway', 'live'], timeout: 300)
endif
foreach name, deps : gateway_tests
  program = executable(name, name + '.c', dependencies: [client_dep, schemes_dep, mcfec_dep, deps])
  thread_tests += name in ['flows', 'mb2c'] ? program : []
  test(name, isolate, args: program,
    env: gateway_env, depends: [mcfec, plugins], protocol: 'tap', timeout: 300,
    suite: name in ['flows', 'mb2c'] ? ['gateway', 'live'] : 'gateway')
endforeach
