tool_deps = [mcfec_dep, gst_dep, gst_app_dep, libm]
tools_dep = declare_dependency(
  link_with: static_library('tools',
    files('chart.c', 'cli.c', 'launch.c', 'progress.c', 'scheme.c', 'table.c'),
    dependencies: tool_deps),
  include_directories: '.', dependencies: tool_deps)

mcfec = executable('mcfec',
  files('demo.c', 'eval.c', 'eval_report.c', 'main.c', 'plan.c', 'play.c', 'send.c', 'trace.c'),
  dependencies: [tools_dep, plan_dep, session_dep, trace_file_dep,
    dependency('gstreamer-pbutils-1.0')],
  install: true)
