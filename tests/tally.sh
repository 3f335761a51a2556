#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# Usage: tally.sh LOG.json
# Prints how many cases of a `meson test` run passed, failed and were skipped. Each failure goes to
# standard error with the end of its output. A program that crashes or hangs counts as one, and so
# does a case that was skipped though this machine could have run it.
set -euo pipefail

cpu_has() {
    for flag; do grep -qw "$flag" /proc/cpuinfo || return; done
}

# is_excused TAP-LINE
is_excused() {
    case $1 in
    *" avx512 # SKIP this CPU"*) ! cpu_has avx512bw bmi2 ;;
    *" gfni256 # SKIP this CPU"*) ! cpu_has gfni avx2 ;;
    *" gfni # SKIP this CPU"*) ! cpu_has gfni avx512bw ;;
    *" avx2 # SKIP this CPU"*) ! cpu_has avx2 ;;
    *" ssse3 # SKIP this CPU"*) ! cpu_has ssse3 ;;
    *"# SKIP making network namespaces needs root") ! unshare --net --mount true 2>/dev/null ;;
    *"# SKIP net.core.rmem_max is too low") ((EUID != 0)) ;;
    *) false ;;
    esac
}

# A line for each case: the program, a tab, and its line of TAP or the like. Lines of a failure's
# output follow it, with no program.
list_cases() {
    jq -rs '
        def ending: [split("\n")[] | select(. != "") | "\t" + .[:300]][-12:][];
        .[] | .name as $name | ["\n" + .stdout | scan("\n((?:not )?ok .*)((?:\n#.*)*)")] as $cases
        | ($cases[] | "\($name)\t\(.[0])", (select(.[0] | startswith("not"))[1] | ending)),
          if .result == "OK" or .result == "SKIP" then
              select($cases == []) | "\($name)\tok" + if .result == "SKIP" then " # SKIP" else "" end
          else
              select($cases | all(.[0] | startswith("ok")))
              | "\($name)\tnot ok: \(.result), status \(.returncode)", ("" + .stdout + .stderr | ending)
          end' "$@"
}

passed=0 failed=0 skipped=0
cases=$(list_cases "$1")
while IFS= read -r line; do
    case $line in
    $'\t'*) echo "   ${line/$'\t'/ }" >&2 ;;
    *$'\t'"not ok"*) failed=$((failed + 1)) && echo "Failed: ${line/$'\t'/: }" >&2 ;;
    *"# SKIP"*)
        if is_excused "$line"; then
            skipped=$((skipped + 1))
        else
            failed=$((failed + 1)) && echo "Skipped, but could have run: ${line/$'\t'/: }" >&2
        fi
        ;;
    ?*) passed=$((passed + 1)) ;;
    esac
done <<<"$cases"
echo $passed $failed $skipped
