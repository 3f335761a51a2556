fuzzers = {
  'amr': {'sources': 'amr.c', 'dependencies': support_dep},
  'capture': {'sources': 'capture.c', 'dependencies': tools_dep},
  'feedback': {'sources': 'feedback.c'},
  'lists': {'sources': 'lists.c', 'dependencies': tools_dep},
  'keys': {'sources': 'keys.c', 'dependencies': support_dep},
  'maps': {'sources': 'maps.c', 'dependencies': support_dep},
  'payloads': {'sources': 'payloads.c', 'dependencies': tools_dep},
  'sdp': {'sources': 'sdp.c', 'dependencies': support_dep},
  'trace': {'sources': 'trace.c'},
}
foreach name, build : {
  'raptor': ['RAPTOR', '2', 'TRAILER'],
  'raptor-rtp': ['RAPTOR', '2', 'RTP'],
  'reed-solomon': ['REED_SOLOMON', '1', 'TRAILER'],
  'rlc': ['RLC_GF256', '3', 'TRAILER'],
  'rlc-inband': ['RLC_GF256', '1', 'INBAND'],
  'rlc-rtp': ['RLC_GF256', '3', 'RTP'],
}
  fuzzers += {name: {'sources': 'packets.c', 'c_args': ['-DFIRST_SCHEME=MCFEC_' + build[0],
    '-DSCHEMES=' + build[1], '-DFRAMING=MCFEC_FRAMING_' + build[2]]}}
endforeach
if have_srtp
  fuzzers += {'srtp': {'sources': 'srtp.c', 'dependencies': srtp_profile_dep}}
endif
if have_gateway
  fuzzers += {'request': {'sources': 'request.c', 'dependencies': gateway_dep}}
  fuzzers += {'tunnel': {'sources': 'tunnel.c', 'dependencies': gateway_dep}}
endif
if have_mb2
  fuzzers += {'avps': {'sources': 'avps.c', 'dependencies': gateway_dep}}
endif
programs = []
foreach name, parts : fuzzers
  parts += {'dependencies': parts.get('dependencies', internal_dep)}
  if not get_option('fuzzers')
    # Every build checks that they compile.
    static_library('fuzz-' + name, kwargs: parts)
    continue
  endif
  programs += executable(name, kwargs: parts, link_args: '-fsanitize=fuzzer')
  test(name, find_program('fuzz.sh'), args: programs[-1], env: test_env, suite: 'fuzz', timeout: 0)
endforeach
if get_option('fuzzers')
  alias_target('fuzzers', programs)
endif
