#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# A data stream, from standard input to standard output at 32 kB/s of bearer time.
# The pipe keeps fdsink from seeking to the start of a file that has other output in it.
set -o pipefail
gst-launch-1.0 -q fdsrc blocksize=450 ! identity datarate=32000 \
    ! rlcfecenc name=enc auto-symbol-size=true latency=960 code-rate=0.6 \
    ! mbmslosssim name=air channel="${CHANNEL:-pedestrian-5}" \
    ! rlcfecdec name=dec latency=960 ordered=true ! fdsink sync=false \
    enc.fec_0 ! air.sink_1 \
    air.src_1 ! dec.fec_0 | cat
