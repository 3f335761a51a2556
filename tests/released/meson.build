facts = executable('facts', 'facts.c', dependencies: [mcfec_dep, gst_dep])
test('released', isolate, args: [files('released.sh'), facts, mcfec, libmcfec], env: test_env,
  depends: plugins, protocol: 'tap', suite: ['pipelines', 'live'], timeout: 300)
