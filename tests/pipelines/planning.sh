#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# Usage: planning.sh MCFEC
mcfec=$(realpath "$1")
# shellcheck source=tests/pipelines/tap.sh
. "$(dirname "$0")/tap.sh"

# cell CASE SCHEME COLUMN, of table.csv
cell() {
    awk -F, -v name="$3" -v row="$1,$2," \
        'NR == 1 { for (i = 1; i <= NF; i++) at[$i] = i } index($0, row) == 1 { print $at[name] }' table.csv
}

published_figures() {
    "$mcfec" eval --case VID14 --case vid41,11 --scheme rlc-tr,rs-beginning --scheme rlc --hours 8 --csv | tee table.csv
    holds "($(cell VID14 rlc-tr code_rate) - 0.54) ^ 2 < 0.021 ^ 2" &&
        holds "($(cell VID41 rlc-tr code_rate) - 0.72) ^ 2 < 0.021 ^ 2" &&
        holds "$(cell VID11 rlc code_rate) > $(cell VID11 rlc-tr code_rate) + 0.1" &&
        holds "$(cell VID14 rlc residual_loss) <= 1e-3" &&
        [[ $(cell VID14 rs-beginning K),$(cell VID14 rs-beginning N) == 4,14 ]] &&
        [[ $(cell VID41 rs-beginning K),$(cell VID41 rs-beginning N) == 12,18 ]]
}

unreachable_and_report() {
    "$mcfec" eval --case 20,30 --hours 1 --csv --report "a report" | tee table.csv
    grep -q '^VID20,rs-during,,' table.csv && (($(wc -l <table.csv) == 13)) &&
        holds "$(cell VID30 raptor media_rate) > $(cell VID30 raptor-during media_rate)" &&
        grep -q '<title>VID30 rlc: ' "a report/index.html" &&
        ! grep -E '="-?(nan|inf)|src=|href=' "a report/index.html"
}

suggested_latency_works() {
    local hard=(plan --channel pedestrian-20 --packet-size 996 --target 0.01 --json)

    ! "$mcfec" "${hard[@]}" --latency 100 >plan.json && grep '"reachable": false' plan.json &&
        "$mcfec" "${hard[@]}" --latency "$(sed 's/.*"needed_latency": \([0-9]*\).*/\1/' plan.json)"
}

annex_arguments_give_the_preset() {
    "$mcfec" trace 0.0180 0.2401 0.0006 0.7054 2 1 1000 7 0 annex.txt &&
        "$mcfec" trace --channel pedestrian-5 --subframes 2 --seed 7 --length 1000 | cmp - annex.txt &&
        "$mcfec" trace 0.0180 0.2401 0.0006 0.7054 2 3 300 7 10 - | cmp - <(sed -n '11~3p' annex.txt | head -300) &&
        grep -q 1 annex.txt
}

a_trace_can_be_fitted_and_planned_for() {
    "$mcfec" trace --channel pedestrian-5 --length 500000 --output t.txt &&
        "$mcfec" trace --fit t.txt | grep 'channel=custom p=0.01[78].* q=0.2[34]' &&
        "$mcfec" plan --trace t.txt --packet-size 498 | grep 'code rate 0.6'
}

a_terminal_gets_percentages() {
    printf '%s\n' 1 0 0 0 0 0 0 0 1 1 0 0 0 0 0 0 >short.txt && for _ in {1..20}; do cat short.txt; done >repeated.txt
    on_a_terminal "$mcfec" trace --fit repeated.txt | grep -F ' 18.8% ' &&
        on_a_terminal "$mcfec" plan --trace repeated.txt --packet-size 498 --target 0.0025 | grep 'target of 0.250%' &&
        on_a_terminal "$mcfec" eval --case 41 --scheme rs-beginning --hours 4 |
        grep -E '0.6667 +50.0% +0.0[0-9]{3}% +[0-9.]+ kbit/s +[0-9]+ bytes'
}

one_spelling_works_everywhere() {
    local list=(--packets packets.csv --channel vehicular-1 --json)

    seq 0 20000 2000000 | sed 's/$/ 400/' >packets.csv &&
        cmp <("$mcfec" plan "${list[@]}" --target 5% --scheme rs-during) <("$mcfec" plan "${list[@]}" --target 0.05 --scheme rs-during) &&
        "$mcfec" plan "${list[@]}" --target 5% --scheme rs-during | grep blockfecenc | grep -v beginning &&
        "$mcfec" eval --case 41 --hours 0.05 --scheme reed-solomon | grep rs-during &&
        "$mcfec" compare test --duration 0.5 --scheme reed-solomon --overhead 75% --csv | grep ^rs-during &&
        refuses '--target is 70%, but must be from' "$mcfec" plan --target 70% &&
        refuses '--seed is "x", but must be a whole number' "$mcfec" mcs --seed x || return
    for command in compare send eval plan mcs trace; do
        "$mcfec" $command --help | grep -- '--seed=N  *Picks the fades (' || return
    done
}

check "one spelling works in every command" one_spelling_works_everywhere
check "a terminal gets percentages and units" a_terminal_gets_percentages
check "eval gives the TR's published figures" published_figures
check "eval leaves an unreachable case empty, and writes a page" unreachable_and_report
check "plan names a latency that is enough" suggested_latency_works
check "trace takes the arguments of annex B" annex_arguments_give_the_preset
check "a trace can be fitted and planned for" a_trace_can_be_fitted_and_planned_for
check "an unknown case is named" refuses 'no case "VID55"' "$mcfec" eval --case VID55
check "a bitrate in kbit/s is not taken for bit/s" refuses 398.4k "$mcfec" plan --bitrate 398.4
check "a bad probability is named" refuses 'q is "2"' "$mcfec" trace 0.1 2 0 1 1 1 10 0 0 -
