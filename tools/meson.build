tool_deps = [mcfec_dep, gst_dep, gst_app_dep, dependency('gstreamer-video-1.0'), libm, plan_dep,
  session_dep, sim_input_dep, dependency('gstreamer-pbutils-1.0')]
tools_dep = declare_dependency(
  link_with: static_library('tools',
    files(
      'common/channel.c',
      'common/chart.c',
      'common/cli.c',
      'common/clip.c',
      'common/cuts.c',
      'common/feed.c',
      'common/fitting.c',
      'common/input.c',
      'common/interrupt.c',
      'common/ip.c',
      'common/launch.c',
      'common/playback.c',
      'common/progress.c',
      'common/pump.c',
      'common/scheme.c',
      'common/status.c',
      'common/table.c',
      'compare/following.c',
      'compare/lineup.c',
      'compare/metrics.c',
      'compare/mosaic.c',
      'compare/outcome.c',
      'compare/own.c',
      'compare/planned.c',
      'compare/report.c',
      'compare/stock.c',
      'compare/verdict.c',
      'compare/viewing.c',
      'plan/list.c',
      'trace/census.c',
      'trace/frame.c',
      'trace/gaps.c',
      'trace/roll.c',
      'trace/sorter.c',
    ),
    c_args: '-D_DEFAULT_SOURCE', dependencies: tool_deps),
  include_directories: '.', dependencies: tool_deps)

optional_commands = []
if have_gateway
  subdir('gateway')
  optional_commands += declare_dependency(sources: 'gateway/command.c', dependencies: gateway_dep)
endif
if have_mb2
  optional_commands += declare_dependency(
    sources: files('mb2/command.c', 'mb2/options.c', 'mb2/report.c', 'mb2/tunnel.c'))
endif
if pcap_dep.found()
  optional_commands += declare_dependency(compile_args: '-DHAVE_PCAP', dependencies: pcap_dep)
endif

mcfec = executable('mcfec',
  files(
    'compare/command.c',
    'demo.c',
    'eval/command.c',
    'eval/report.c',
    'main.c',
    'mcs/command.c',
    'mcs/report.c',
    'mcs/tables.c',
    'plan/advice.c',
    'plan/command.c',
    'plan/options.c',
    'plan/real.c',
    'plan/steady.c',
    'plan/wording.c',
    'play/branch.c',
    'play/calls.c',
    'play/command.c',
    'play/follower.c',
    'play/matroska.c',
    'play/options.c',
    'play/readings.c',
    'play/recorder.c',
    'send/bearer.c',
    'send/command.c',
    'send/description.c',
    'send/mapper.c',
    'send/media.c',
    'send/options.c',
    'send/signalling.c',
    'trace/capture.c',
    'trace/command.c',
    'trace/flow.c',
  ),
  dependencies: [tools_dep, gst_base_dep, optional_commands],
  c_args: ['-D_DEFAULT_SOURCE',
    in_system ? [] : '-DPLUGIN_DIR="@0@"'.format(get_option('prefix') / plugin_install_dir)],
  install: true, install_rpath: in_system ? '' : '$ORIGIN/..' / get_option('libdir'))
