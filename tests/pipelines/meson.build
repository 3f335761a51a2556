rtsp_server_dep = dependency('gstreamer-rtsp-server-1.0', required: false)
camera = rtsp_server_dep.found() ? executable('camera', 'camera.c', dependencies: rtsp_server_dep) : []

rtsp_player = executable('rtsp_player', '../../examples/rtsp_player.c', dependencies: gst_dep)

replay = executable('replay', 'replay.c', '../packet_list.c', include_directories: '..',
  dependencies: tools_dep)

shell_tests = {
  'adaptive': [mcfec],
  'amr': [],
  'calls': [mcfec],
  'cameras': [mcfec, camera],
  'compare': [mcfec],
  'first_session': [mcfec],
  'guide': [],
  'inband': [mcfec, rtsp_player, camera],
  'inputs': [mcfec],
  'lab': [mcfec],
  'mcs': [mcfec],
  'network': [mcfec],
  'peers': [mcfec],
  'picture': [mcfec],
  'players': [mcfec],
  'planning': [mcfec],
  'plans': [mcfec, replay],
  'recording': [mcfec],
  'relays': [mcfec],
  'runner': [],
  'scripts': [],
  'session': [mcfec],
  'standard': [mcfec],
  'sync': [mcfec],
  'viewer': [mcfec],
}
if have_demo
  shell_tests += {'demo': [mcfec], 'window': [mcfec]}
endif
if have_gateway
  shell_tests += {'gateway': [mcfec]}
endif
if have_mb2
  shell_tests += {'mb2': [mcfec]}
endif
if pcap_dep.found()
  shell_tests += {'captures': [mcfec]}
endif
quick_tests = ['first_session', 'runner']
long_tests = ['amr', 'compare', 'demo', 'inputs', 'lab', 'mcs', 'planning', 'plans']
foreach name, args : shell_tests
  # A stock gst-launch-1.0 cannot load a plugin that was built with a sanitizer.
  if not sanitized
    pace = name in long_tests ? 'long' : 'live'
    # The viewer's test watches a browser play in real time, on both cores.
    test(name, isolate, args: files(name + '.sh') + args, env: test_env, depends: plugins,
      protocol: 'tap', suite: name in quick_tests ? 'pipelines' : ['pipelines', pace],
      timeout: 300, is_parallel: name != 'viewer')
  endif
endforeach

if not sanitized
  test('structure', find_program('structure.sh'), args: meson.project_build_root(),
    depends: [mcfec, plugins], protocol: 'tap', suite: 'pipelines', timeout: 300)
  installation = [meson.project_build_root(), get_option('prefix'), get_option('libdir')]
  test('install', find_program('install.sh'), args: installation,
    protocol: 'tap', suite: ['pipelines', 'long'], timeout: 300)
  test('examples', isolate, args: [files('examples.sh'), installation],
    protocol: 'tap', suite: ['pipelines', 'live'], timeout: 300)
endif
