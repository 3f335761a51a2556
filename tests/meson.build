sanitized = get_option('b_sanitize') != 'none'
test_args = [
  '-DSOURCE_ROOT="@0@"'.format(meson.project_source_root()),
  # Day-long simulations are left to the plain build.
  '-DSANITIZED=@0@'.format(sanitized.to_int()),
]
schemes_dep = declare_dependency(
  link_with: static_library('schemes', 'schemes.c', c_args: test_args,
    include_directories: public_inc, dependencies: glib_dep),
  compile_args: test_args, include_directories: [public_inc, '.'], dependencies: glib_dep)

test_env = environment({
  'GST_REGISTRY': meson.current_build_dir() / 'registry.bin',
  'G_DEBUG': 'fatal-warnings',
})
test_env.prepend('GST_PLUGIN_PATH', plugin_dirs)

subdir('lib')
subdir('elements')
subdir('pipelines')
subdir('bench')
