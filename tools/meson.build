tool_deps = [mcfec_dep, gst_dep, gst_app_dep, libm]
tools_dep = declare_dependency(
  link_with: static_library('tools', 'cli.c', 'launch.c', 'scheme.c', dependencies: tool_deps),
  include_directories: '.', dependencies: tool_deps)

mcfec = executable('mcfec', 'demo.c', 'main.c', dependencies: tools_dep, install: true)
