rig_deps = [schemes_dep, gst_check_dep, tools_dep, sim_dep, support_dep]
rig = static_library('rig', 'rig.c', 'bin_rig.c', dependencies: rig_deps)
element_tests = {
  'announcements': [],
  'calls': [],
  'clips': [],
  'control': [],
  'events': [],
  'fec': [],
  'framing': [],
  'hold': [],
  'inband': [],
  'key_file': [],
  'logging': [],
  'losssim': [],
  'maps': [],
  'mbms': [],
  'metrics': [],
  'path_merger': [],
  'planned': [],
  'playout': [],
  'reference': [],
  'reorder_queue': [declare_dependency(include_directories: gst_inc, sources: files(
    '../../gst/session/playout/media_clock.c', '../../gst/session/playout/reorder_queue.c'))],
  'reports': [],
  'sdp': [],
  'sending': [],
  'settings': [],
  'sink': [],
  'scheme_detector': [declare_dependency(sources: '../../gst/fec/scheme_detector.c',
    include_directories: gst_inc)],
  'source': [],
  'streams': [],
  'threads': [],
}
if have_srtp
  element_tests += {'srtp': [srtp_dep]}
endif
foreach name, deps : element_tests
  program = executable(name, name + '.c', loader_leaks, link_with: rig,
    dependencies: [rig_deps, deps])
  thread_tests += name == 'threads' ? program : []
  test(name, program,
    env: element_env, depends: plugins, protocol: 'tap', timeout: 300,
    suite: name == 'planned' ? ['elements', 'long'] : 'elements')
endforeach
