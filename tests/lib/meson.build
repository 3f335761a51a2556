scenario = static_library('scenario', 'scenario.c', 'oracle.c', 'fault_script.c', 'fault_wire.c',
  dependencies: [schemes_dep, internal_dep])
scenario_dep = declare_dependency(link_with: scenario, dependencies: internal_dep)
arithmetic_dep = declare_dependency(sources: 'arithmetic.c', link_args: '-Wl,--wrap=gf_field_of')
digests_dep = declare_dependency(
  compile_args: '-DDIGESTS_FILE="@0@"'.format(meson.current_source_dir() / 'digests.ini'))
# Only ever a test's oracle: its licence is the GPL.
lcrq = cc.find_library('lcrq', has_headers: 'lcrq.h', required: false)
lcrq_dep = declare_dependency(dependencies: lcrq, compile_args: lcrq.found() ? '-DHAVE_LCRQ' : [])

lib_tests = {
  'api': [scenario_dep],
  'block': [scenario_dep],
  'channel': [scenario_dep],
  'codes': [scenario_dep, lcrq_dep],
  'digests': [scenario_dep, digests_dep],
  'faults': [heap_dep, scenario_dep],
  'feedback': [sim_dep, internal_dep],
  'forecast': [sim_dep],
  'framing': [scenario_dep],
  'inband': [internal_dep],
  'limits': [heap_dep, arithmetic_dep],
  'long_window': [scenario_dep],
  'losses': [scenario_dep],
  'memory': [heap_dep],
  'plan': [sim_dep],
  'property': [scenario_dep],
  'radio': [sim_dep, declare_dependency(compile_args: '-D_XOPEN_SOURCE')],
  'rates': [transfer_dep, arithmetic_dep],
  'receiver': [scenario_dep, arithmetic_dep],
  'restart_detector': [internal_dep],
  'rlc': [scenario_dep],
  'search': [scenario_dep],
  'sender': [scenario_dep],
  'senders': [scenario_dep],
  'study': [sim_dep],
}
foreach name, deps : lib_tests
  test(name, executable(name, name + '.c', dependencies: [schemes_dep, deps]),
    env: sanitized ? {'MCFEC_CPU': 'ssse3'} : {},
    protocol: 'tap', suite: name in ['limits', 'memory', 'plan'] ? ['lib', 'long'] : 'lib', timeout: 300)
endforeach
