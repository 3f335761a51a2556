executable('footage', 'footage.c', dependencies: tools_dep)
executable('picture', 'picture.c', dependencies: tools_dep)
executable('voice', 'voice.c', dependencies: tools_dep)
executable('raptor_failure', 'raptor_failure.c', dependencies: internal_dep)
executable('journey', 'journey.c', dependencies: tools_dep)
executable('ideal_block', 'ideal_block.c', '../packet_list.c', include_directories: '..',
  dependencies: tools_dep)
executable('rivals', 'rivals.c', dependencies: tools_dep)
executable('race', 'race.c', c_args: '-D_GNU_SOURCE', dependencies: [mcfec_dep, glib_dep])
executable('framings', 'framings.c', dependencies: transfer_dep)
executable('sizes', 'sizes.c', dependencies: transfer_dep)
executable('rates', 'rates.c', c_args: '-D_POSIX_C_SOURCE=200809L',
  dependencies: [transfer_dep, gst_dep])
executable('packets', 'packets.c', dependencies: tools_dep)
shared_module('fast_clock', 'fast_clock.c', c_args: '-D_GNU_SOURCE', dependencies: gst_dep)
if have_gateway
  subdir('load')
endif
subdir('kpi')
subdir('speed')
