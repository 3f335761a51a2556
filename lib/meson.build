objcopy = find_program('objcopy')
libm = cc.find_library('m', required: false)
public_inc = include_directories('include')
lib_inc = [public_inc, include_directories('.')]

gf_tables = custom_target('gf_tables',
  command: executable('make_tables', 'gf/make_tables.c', native: true),
  output: 'gf_tables.c', capture: true)

# Only these files are built for more than the base instruction set.
kernel_flags = {
  'x86_64': {
    'ssse3': ['-mssse3'],
    'avx2': ['-mavx2'],
    'avx512': ['-mavx512bw', '-mbmi2'],
    'gfni256': ['-mavx2', '-mgfni'],
    'gfni': ['-mavx512bw', '-mbmi2', '-mgfni'],
  },
  'aarch64': {'neon': []},
}
# On 32-bit ARM not every CPU has NEON, and not every ABI can use it.
has_arm_neon = host_machine.cpu_family() == 'arm' and cc.compiles('#include <arm_neon.h>',
  args: '-mfpu=neon', name: 'NEON')
kernel_flags += has_arm_neon ? {'arm': {'neon': ['-mfpu=neon']}} : {}
kernels = []
foreach name, flags : kernel_flags.get(host_machine.cpu_family(), {})
  # Under a sanitizer the first one runs, and the wider ones only in the kernels' own test. So they
  # are built to compile quickly, and it to run quickly.
  is_first = kernels.length() == 0
  checks = []
  if get_option('fuzzers') and not is_first
    checks = ['-fno-sanitize=all', '-O0']
  elif get_option('b_sanitize').contains('address') and cc.get_id() == 'gcc'
    checks = '--param=asan-instrumentation-with-call-threshold=' + (is_first ? '1000000' : '0')
  endif
  kernels += static_library('gf_' + name, 'gf' / name + '.c',
    c_args: flags + kernel_args + checks, include_directories: lib_inc, gnu_symbol_visibility: 'hidden')
endforeach

# Tests link this, to reach what the shared library hides.
mcfec_internal = static_library('mcfec_internal', gf_tables,
  files(
    'channel/bearer.c',
    'channel/markov.c',
    'channel/trace.c',
    'channel/trace_table.c',
    'feedback/controller.c',
    'feedback/group_size.c',
    'feedback/host_table.c',
    'feedback/repair_estimate.c',
    'feedback/reporter.c',
    'feedback/rtcp_wire.c',
    'feedback/sent_traffic.c',
    'frame/block_code.c',
    'frame/receive/block_history.c',
    'frame/receive/block_recovery.c',
    'frame/receive/delivery.c',
    'frame/receive/esi_table_recovery.c',
    'frame/receive/fingerprints.c',
    'frame/receive/late_duplicates.c',
    'frame/receive/loss_log.c',
    'frame/receive/receiver.c',
    'frame/receive/receiver_core.c',
    'frame/receive/restart_detector.c',
    'frame/receive/rlc_backlog.c',
    'frame/receive/rlc_history.c',
    'frame/receive/rlc_recovery.c',
    'frame/receive/rlc_sizes.c',
    'frame/receive/rtp_packet_store.c',
    'frame/receive/rtp_receiver.c',
    'frame/receive/rtp_streams.c',
    'frame/receive/sequenced_block.c',
    'frame/receive/sequenced_recovery.c',
    'frame/receive/size_search.c',
    'frame/receive/stream.c',
    'frame/receive/trailer_receiver.c',
    'frame/send/block_queue.c',
    'frame/send/block_schedule.c',
    'frame/send/block_sender.c',
    'frame/send/esi_table_writer.c',
    'frame/send/inband_wrapper.c',
    'frame/send/rate_limit.c',
    'frame/send/rlc_repair.c',
    'frame/send/rlc_schedule.c',
    'frame/send/rlc_sender.c',
    'frame/send/rlc_window.c',
    'frame/send/sender.c',
    'frame/send/sequenced_sender.c',
    'frame/send/sizing.c',
    'frame/wire/adui.c',
    'frame/wire/esi_table.c',
    'frame/wire/inband.c',
    'gf/c.c',
    'gf/cpu.c',
    'raptor/dense.c',
    'raptor/graph_q.c',
    'raptor/graph_r10.c',
    'raptor/peel.c',
    'raptor/raptor.c',
    'raptor/tables.c',
    'raptor/tables_q.c',
    'rlc/code.c',
    'rlc/coefs.c',
    'rlc/decoder.c',
    'rlc/system.c',
    'rs/rs.c',
    'util/ring.c',
    'util/table.c',
    'util/text.c',
    'util/version.c',
  ),
  c_args: has_arm_neon ? '-DHAVE_ARM_NEON' : [], link_whole: kernels, include_directories: lib_inc, dependencies: libm,
  gnu_symbol_visibility: 'hidden')
internal_dep = declare_dependency(link_with: mcfec_internal, include_directories: lib_inc,
  dependencies: libm)

version_header = import('fs').read('include/mcfec/version.h')
versions = {}
foreach name : ['VERSION', 'ABI_MAJOR', 'ABI_MINOR']
  versions += {name: version_header.split('#define MCFEC_' + name + ' ')[1].split()[0].strip('"')}
endforeach
assert(versions['VERSION'] == meson.project_version(), 'version.h must have the project\'s version')

libmcfec = shared_library('mcfec', link_whole: mcfec_internal, dependencies: libm,
  version: '@0@.@1@.0'.format(versions['ABI_MAJOR'], versions['ABI_MINOR']), install: true)
mcfec_dep = declare_dependency(link_with: libmcfec, include_directories: public_inc)
meson.override_dependency('mcfec', mcfec_dep)

# Visibility means nothing to a static link. As one object, the library can make its own names local.
joined = custom_target('joined', input: mcfec_internal, output: 'joined.o',
  command: [cc.cmd_array(), '-r', '-nostdlib', '-o', '@OUTPUT@', '-Wl,--whole-archive', '@INPUT@'])
localized = custom_target('localized', input: joined, output: 'mcfec.o',
  command: [objcopy, '--localize-hidden', '@INPUT@', '@OUTPUT@'])
static_library('mcfec', localized, install: true)

install_subdir('include/mcfec', install_dir: get_option('includedir'),
  exclude_files: 'session.h', exclude_directories: 'session')
import('pkgconfig').generate(libmcfec, description: 'Packet FEC for mission-critical media')

subdir('sim')
