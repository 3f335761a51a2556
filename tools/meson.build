tool_deps = [mcfec_dep, gst_dep, gst_app_dep, dependency('gstreamer-video-1.0'), libm, plan_dep,
  session_dep, sim_input_dep, dependency('gstreamer-pbutils-1.0')]
tools_dep = declare_dependency(
  link_with: static_library('tools',
    files(
      'common/bearer_options.c',
      'common/channel.c',
      'common/chart.c',
      'common/cli.c',
      'common/clip.c',
      'common/clip_copy.c',
      'common/clip_encoder.c',
      'common/codec.c',
      'common/cuts.c',
      'common/feed.c',
      'common/fitting.c',
      'common/footage.c',
      'common/input.c',
      'common/interrupt.c',
      'common/ip.c',
      'common/launch.c',
      'common/parallel.c',
      'common/picture.c',
      'common/playback.c',
      'common/progress.c',
      'common/pump.c',
      'common/scheme.c',
      'common/spool.c',
      'common/status.c',
      'common/table.c',
      'compare/lineup.c',
      'compare/metrics.c',
      'compare/outcome.c',
      'compare/own.c',
      'compare/planned.c',
      'compare/protection.c',
      'compare/statistics.c',
      'compare/stock.c',
      'compare/stock_encoder.c',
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
if have_demo
  optional_commands += declare_dependency(
    sources: files(
      'demo/canvas.c',
      'demo/command.c',
      'demo/conclusion.c',
      'demo/controls.c',
      'demo/dashboard.c',
      'demo/link.c',
      'demo/options.c',
      'demo/output.c',
      'demo/playout.c',
      'demo/scene.c',
      'demo/scene_figures.c',
      'demo/source.c',
      'demo/terminal.c',
    ),
    compile_args: '-DHAVE_DEMO', dependencies: [drawing_deps, dependency('gstreamer-audio-1.0')])
endif
if pcap_dep.found()
  optional_commands += declare_dependency(compile_args: '-DHAVE_PCAP', dependencies: pcap_dep)
endif

viewer_files = import('gnome').compile_resources('viewer_files', 'compare/viewer/files.xml',
  source_dir: 'compare/viewer', c_name: 'viewer')
viewer_dep = declare_dependency(dependencies: gio_dep,
  link_with: static_library('viewer', viewer_files, dependencies: gio_dep,
    c_args: cc.get_supported_arguments('-Wno-overlength-strings')))

mcfec = executable('mcfec',
  files(
    'compare/command.c',
    'compare/curves.c',
    'compare/decoder.c',
    'compare/encodings.c',
    'compare/experiment.c',
    'compare/following.c',
    'compare/mosaic.c',
    'compare/mp4_writer.c',
    'compare/options.c',
    'compare/report.c',
    'compare/requirements.c',
    'compare/scoring.c',
    'compare/summary.c',
    'compare/verdict.c',
    'compare/videos.c',
    'compare/viewer.c',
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
    'trace/capture_clip.c',
    'trace/capture_formats.c',
    'trace/command.c',
    'trace/flow.c',
  ),
  dependencies: [tools_dep, gst_base_dep, viewer_dep, optional_commands,
    dependency('gstreamer-rtp-1.0')],
  c_args: ['-D_DEFAULT_SOURCE',
    in_system ? [] : '-DPLUGIN_DIR="@0@"'.format(get_option('prefix') / plugin_install_dir)],
  install: true, install_rpath: in_system ? '' : '$ORIGIN/..' / get_option('libdir'))
