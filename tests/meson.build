test('kernels', executable('kernels', 'lib/kernels.c', dependencies: internal_dep),
  protocol: 'tap', suite: 'lib', timeout: 120)

if not have_gstreamer
  subdir_done()
endif
gst_check_dep = dependency('gstreamer-check-1.0', required: get_option('tests'))
if not gst_check_dep.found()
  subdir_done()
endif

test_args = [
  '-DSOURCE_ROOT="@0@"'.format(meson.project_source_root()),
  '-DSANITIZED=@0@'.format(sanitized.to_int()),
]
schemes_dep = declare_dependency(
  link_with: static_library('schemes', 'schemes.c', c_args: test_args,
    include_directories: public_inc, dependencies: glib_dep),
  compile_args: test_args, include_directories: [public_inc, '.'], dependencies: glib_dep)

# Whatever links this has the library's allocations counted.
heap_dep = declare_dependency(sources: files('heap.c', 'steady.c'), dependencies: internal_dep,
  link_args: '-Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=aligned_alloc,--wrap=free')

transfer_dep = declare_dependency(
  link_with: static_library('transfer', 'packet_list.c', 'transfer.c',
    dependencies: [internal_dep, glib_dep]),
  include_directories: '.', dependencies: [heap_dep, glib_dep])

test_env = environment({
  'GST_REGISTRY': meson.current_build_dir() / 'registry.bin',
  'G_DEBUG': 'fatal-warnings',
  'G_SLICE': 'always-malloc',
  # Under ASan the plugin can be loaded only by a program that has ASan too.
  'GST_REGISTRY_FORK': sanitized ? 'no' : 'yes',
  'UBSAN_OPTIONS': 'halt_on_error=1:print_stacktrace=1',
})
if sanitized
  test_env.set('MCFEC_CPU', 'ssse3')
endif
test_env.prepend('GST_PLUGIN_PATH', plugin_dirs)

# The stock plugins are scanned beforehand, so that a test loads only those that it uses.
if sanitized and not get_option('fuzzers')
  plugins += custom_target(output: 'registry.bin',
    command: [find_program('gst-inspect-1.0'), '--exists', 'identity'],
    env: {'GST_REGISTRY': meson.current_build_dir() / 'registry.bin', 'GST_PLUGIN_PATH': ''})
endif

element_env = test_env
element_env.set('LSAN_OPTIONS', 'suppressions=' + meson.current_source_dir() / 'leaks.supp')

loader_leaks = get_option('b_sanitize').contains('address') ? files('loader_leaks.c') : []

if get_option('b_sanitize') == 'thread'
  glib_locks = shared_module('glib_locks', 'glib_locks.c', c_args: '-D_GNU_SOURCE',
    dependencies: glib_dep)
  plugins += glib_locks
  element_env.set('LD_PRELOAD', glib_locks.full_path())
  # The only lock order that it could see is that of GStreamer's own recursive locks.
  element_env.set('TSAN_OPTIONS',
    'halt_on_error=1:detect_deadlocks=0:suppressions=' + meson.current_source_dir() / 'threads.supp')
endif

isolate = find_program('isolate.sh')
thread_tests = []

subdir('lib')
subdir('elements')
if have_gateway
  subdir('gateway')
endif
alias_target('thread-tests', thread_tests, mcfec, plugins)
subdir('pipelines')
subdir('fuzz')
if not sanitized
  subdir('bench')
  subdir('released')
endif

# For the linter. examples.sh builds them as a user would.
static_library('examples', '../examples/call_receiver.c', '../examples/dispatcher.c',
  '../examples/elements.c', '../examples/library.c', dependencies: session_dep)
