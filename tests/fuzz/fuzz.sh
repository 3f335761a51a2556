#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# Runs a fuzzer briefly from a fixed seed or, given FUZZ_SECONDS, for that long from a new one.
# Long runs keep their corpus beside the fuzzer, as every run does an input that failed.
set -eu
export MCFEC_CPU=ssse3
fuzzer=$1
seeds=$(dirname "$0")/seeds/$(basename "$fuzzer")
options=(-timeout=25 -len_control=10 "-artifact_prefix=$fuzzer-" -print_final_stats=1)

if [[ ${FUZZ_SECONDS:-} ]]; then
    corpus=$fuzzer.corpus
    options+=("-max_total_time=$FUZZ_SECONDS")
else
    corpus=$(mktemp -d)
    trap 'rm -rf "$corpus"' EXIT
    # Weighing the corpus would take most of so short a run.
    options+=(-seed=1 -runs=5000 -max_total_time=30 -entropic=0)
fi
mkdir -p "$corpus"
for seed in "$seeds"/*; do
    case $seed in
    *.hex) xxd -r -p "$seed" >"$corpus/${seed##*/}" ;;
    *) [[ ! -f $seed ]] || cp "$seed" "$corpus" ;;
    esac
done
if [[ ${FUZZ_SECONDS:-} && $fuzzer == */sdp ]]; then
    # Caps intern their names, and GLib abandons its table of those as it grows. Telling that from a
    # leak takes slow stack traces, so leaks are sought afterwards, in the corpus.
    ASAN_OPTIONS=detect_leaks=0 "$fuzzer" "${options[@]}" "$corpus"
    export ASAN_OPTIONS=fast_unwind_on_malloc=0 LSAN_OPTIONS=suppressions=${0%/*}/../leaks.supp
    options+=(-runs=0)
fi
"$fuzzer" "${options[@]}" "$corpus"
