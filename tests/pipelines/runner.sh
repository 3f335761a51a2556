#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# ./run itself: what it installs, and how it counts.
source=$(realpath "$(dirname "$0")/../..")
# shellcheck source=tests/pipelines/tap.sh
. "$(dirname "$0")/tap.sh"

# wanted_by COMMAND: on a machine that has nothing, and where installing fails
wanted_by() {
    mkdir -p bin && for program in apt-get dpkg-query sudo; do ln -sf /bin/false bin/$program; done
    PATH=$PWD/bin:$PATH "$source/run" "$1" 2>&1 | grep 'Installing Debian packages:'
}

only_the_gateway_needs_libsoup() {
    wanted_by gateway | grep libsoup && wanted_by demo >demo.txt && grep libav demo.txt &&
        ! grep -E 'libsoup|json|plugins-bad' demo.txt
}

# tally_of_programs SCRIPT...: what it says of failures is left in `failures`.
tally_of_programs() {
    rm -rf project && mkdir project && echo "project('p')" >project/meson.build || return
    for ((n = 1; n <= $#; n++)); do
        echo "${!n}" >project/$n
        [[ ${!n} == *sleep* ]] && seconds=1 || seconds=30
        echo "test('t$n', find_program('sh'), args: files('$n'), protocol: 'tap', timeout: $seconds)" >>project/meson.build
    done
    meson setup project/build project >&2 || return
    meson test -C project/build >&2
    "$source/tests/tally.sh" project/build/meson-logs/testlog.json 2>failures
}

# tally_of TAP-LINE...
tally_of() {
    tally_of_programs "printf '%s\n' 1..$# ${*@Q}"
}

a_needless_skip_fails() {
    [[ $(tally_of 'ok 1 a' 'ok 2 b') == '2 0 0' && $(tally_of 'ok 1 a' 'not ok 2 b') == '1 1 0' &&
        $(tally_of 'ok 1 a' 'ok 2 b # SKIP needs the element x') == '1 1 0' ]]
}

each_failure_is_named() {
    [[ $(tally_of_programs 'printf "1..2\nnot ok 1 a\n# why\nok 2 b\n"' 'echo 1..2; echo ok 1 c; echo last words >&2; kill -KILL $$' \
        'exit 3' 'echo 1..1; exec sleep 60') == '2 4 0' ]] && cat failures &&
        grep -A1 'Failed: t1: not ok 1 a' failures | grep '# why' && grep -A3 'Failed: t2' failures | grep 'last words' &&
        grep 'Failed: t3: .*status 3' failures && grep 'Failed: t4: .*TIMEOUT' failures
}

only_numbers_hold() {
    holds "int(1e-3) == 0" && ! holds "null == 0" && ! holds " == 0" && ! holds "nan < 1" && ! holds "1 == 0"
}

the_quick_tests_need_no_browser() {
    wanted_by test >test.txt && grep zfec test.txt && ! grep -E 'chromium|tshark|qemu|clang' test.txt
}

check "a figure that is missing fails its check" only_numbers_hold
check "the quick tests need no browser" the_quick_tests_need_no_browser
check "only the gateway needs libsoup" only_the_gateway_needs_libsoup
check "a skip that this machine does not call for fails" a_needless_skip_fails
check "each failure is named, and a crash or a hang counts" each_failure_is_named
