#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# Short messages: each line typed is one packet, and comes out on the other side. However long the
# silence after it, its repair follows within the budget.
# The pipe keeps fdsink from seeking to the start of a file that has other output in it.
set -o pipefail
gst-launch-1.0 -q fdsrc blocksize=1000 \
    ! rlcfecenc name=enc auto-symbol-size=true \
    ! mbmslosssim name=air channel="${CHANNEL:-pedestrian-5}" ${TRACE:+"trace=$TRACE"} \
    ! rlcfecdec name=dec ordered=true ! fdsink sync=false async=false \
    enc.fec_0 ! air.sink_1 \
    air.src_1 ! dec.fec_0 | cat
