tool_deps = [mcfec_dep, gst_dep, gst_app_dep, dependency('gstreamer-video-1.0'), libm, sim_dep,
  support_dep, gst_sdp_dep,
  dependency('gstreamer-pbutils-1.0')]
tools_dep = declare_dependency(
  link_with: static_library('tools',
    files(
      'common/cli/auto_settings.c',
      'common/cli/bearer_options.c',
      'common/cli/channel.c',
      'common/cli/cli.c',
      'common/cli/interrupt.c',
      'common/cli/parallel.c',
      'common/cli/scheme.c',
      'common/cli/shared_options.c',
      'common/pipeline/clip.c',
      'common/pipeline/clip_copy.c',
      'common/pipeline/clip_encoder.c',
      'common/pipeline/codec.c',
      'common/pipeline/footage.c',
      'common/pipeline/input.c',
      'common/pipeline/input_source.c',
      'common/pipeline/launch.c',
      'common/pipeline/launch_buffers.c',
      'common/pipeline/packetizations.c',
      'common/pipeline/picture.c',
      'common/pipeline/playback.c',
      'common/pipeline/temp_file.c',
      'common/report/chart.c',
      'common/report/progress.c',
      'common/report/status.c',
      'common/report/table.c',
      'common/text/packet_list.c',
      'compare/gst_encoder.c',
      'compare/gst_schemes.c',
      'compare/mcfec_schemes.c',
      'compare/metrics.c',
      'compare/packet_outcome.c',
      'compare/planned_rlc.c',
      'compare/protection.c',
      'compare/scheme_list.c',
      'compare/statistics.c',
      'trace/captured_packet.c',
      'trace/fec_sequencer.c',
      'trace/flow_table.c',
      'trace/gaps.c',
      'trace/sdp_demux.c',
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
      'demo/options.c',
      'demo/output.c',
      'demo/playout.c',
      'demo/radio_link.c',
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
    'compare/adaptive_chart.c',
    'compare/command.c',
    'compare/decoder.c',
    'compare/encodings.c',
    'compare/experiment.c',
    'compare/mosaic.c',
    'compare/mp4_writer.c',
    'compare/options.c',
    'compare/overhead_chart.c',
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
    'plan/command.c',
    'plan/loss_format.c',
    'plan/options.c',
    'plan/plan_output.c',
    'plan/steady_plan.c',
    'plan/stream_plan.c',
    'play/calls.c',
    'play/command.c',
    'play/flow_branch.c',
    'play/matroska.c',
    'play/options.c',
    'play/recorder.c',
    'play/sdp_watch.c',
    'play/session_stats.c',
    'send/command.c',
    'send/description.c',
    'send/map_sender.c',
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
