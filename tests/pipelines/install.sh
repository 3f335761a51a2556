#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# Usage: install.sh BUILD-FOLDER PREFIX LIBDIR
# What is installed is in place, and works.
# shellcheck source=tests/pipelines/links.sh
. "$(dirname "$0")/links.sh"
# shellcheck source=tests/pipelines/installed.sh
. "$(dirname "$0")/installed.sh"

# As root, tshark takes no other folder from the environment.
the_dissector_is_in_place() {
    echo "0 00" | text2pcap -q - one.pcap && tshark -G folders | grep "^Global Lua.*/$1/wireshark/plugins$" &&
        tshark -X lua_script:"$libdir/wireshark/plugins/mcfec.lua" -r one.pcap -Y '!mcfec_repair'
}

# The repository is made of the files as they stand, committed or not.
works_as_a_subproject() {
    mkdir repository && cp -r "$source"/{lib,docs,README.md,meson.build,meson_options.txt} repository &&
        git -C repository init -b main && git -C repository add . &&
        git -C repository -c user.name=test -c user.email=test@example.org commit -m Snapshot &&
        cp -r "$source/examples" user && mkdir user/subprojects &&
        printf '[wrap-git]\nurl = file://%s\nrevision = main\n[provide]\ndependency_names = mcfec\n' \
            "$PWD/repository" >user/subprojects/gst-mcfec.wrap &&
        PKG_CONFIG_PATH='' PKG_CONFIG_LIBDIR=$PWD/none meson setup --buildtype=plain user user/build &&
        ninja -C user/build && user/build/library | grep "100 of 100"
}

exports_only_the_headers() {
    readelf -d "$libdir/libmcfec.so" | tee dynamic | grep -F '[libmcfec.so.0]' &&
        ! grep NEEDED dynamic | grep -vE 'lib[cm]\.so' &&
        diff <(nm -D --defined-only "$libdir/libmcfec.so" | awk '{ print $3 }' | sort) \
            <(grep -h '^MCFEC_API' "$prefix"/include/mcfec/*.h | grep -oP 'mcfec_\w+(?=\()' | sort)
}

the_static_library_has_only_our_names() {
    diff <(nm -g --defined-only "$libdir/libmcfec.a" | awk 'NF == 3 { print $3 }' | sort) \
        <(nm -D --defined-only "$libdir/libmcfec.so" | awk '{ print $3 }' | sort) &&
        cc -I"$prefix/include" "$source/examples/library.c" "$libdir/libmcfec.a" -lm && ./a.out | grep "100 of 100"
}

the_session_library_exports_only_its_headers() {
    readelf -d "$libdir/libmcfec-session.so" | grep -F '[libmcfec-session.so.0]' &&
        diff <(nm -D --defined-only "$libdir/libmcfec-session.so" | awk '{ print $3 }' | sort) \
            <(grep -h '^MCFEC_API' "$prefix"/include/mcfec/session/*.h | grep -oP 'mcfec_\w+(?=\()' | sort) &&
        ! nm -D --undefined-only "$libdir/libmcfec-session.so" | grep -E 'socket|clock_|_time\b|gst_element'
}

# gtk-doc warns of each argument and field that has no text.
the_api_reference_is_whole() {
    "$source/data/make-api-reference.sh" api 2>&1 | tee complaints && [[ ! -s complaints ]] &&
        grep -q silence-timeout api/html/*ReceiverBin.html && grep -q local-addresses api/html/mcfec-mcfecsrc.html &&
        grep -q 'mcfec_receiver_push_source' api/html/mcfec-Receiver.html &&
        ! grep -rh '^MCFEC_API' "$prefix/include" | grep -oP 'mcfec_\w+(?=\()' | grep -vE '_(get_type|quark)$' |
        grep -vFxf <(grep -rhoP '^ \* \Kmcfec_\w+(?=:)' "$prefix/include")
}

has_a_manual() {
    LC_ALL=C.UTF-8 man --warnings -l "$prefix/share/man/man1/mcfec.1" >manual 2>warnings
    cat warnings && [[ ! -s warnings ]] && grep -A1 -- --pdu-size= manual && grep -E "mcfec +trace" manual
}

# completes EXPECTED WORD...
completes() {
    # shellcheck source=data/mcfec.bash
    . "$prefix/share/bash-completion/completions/mcfec"
    COMP_WORDS=(mcfec "${@:2}") COMP_CWORD=$(($# - 1))
    _mcfec mcfec
    echo "${COMPREPLY[*]}" | grep -x -- "$1"
}

the_unit_is_valid() {
    sed "s|=/.*/mcfec gateway|=$prefix/bin/mcfec gateway|" "$prefix/lib/systemd/system/mcfec-gateway@.service" >mcfec-gateway@a.service
    systemd-analyze verify --man=no ./mcfec-gateway@a.service 2>&1 | tee complaints
    ((PIPESTATUS[0] == 0)) && ! grep mcfec complaints
}

check_with_srtp "the command runs" mcfec demo --duration 1 --output demo.mp4
check "it works as a subproject, with no GStreamer" works_as_a_subproject
check "the library is versioned, stands alone, and exports only its headers" exports_only_the_headers
check "the static library has only the names of the shared one" the_static_library_has_only_our_names
check "the session library has no socket or clock, and exports only its headers" the_session_library_exports_only_its_headers
check "the API reference is whole" the_api_reference_is_whole
check "the dissector is where Wireshark looks" the_dissector_is_in_place "$3"
check "the installed manual's links lead somewhere" every_link_leads_somewhere "$prefix/share/doc/mcfec"
check "the manual page" has_a_manual
check "completion of a command" completes "play plan" pl
check "completion of an action" completes "allocate activate" mb2 a
check "completion of an option" completes --pdu-size plan --pd
check "completion of a value" completes "vehicular-1 vehicular-10" plan --channel = vehicular-1
[[ ! -d $prefix/lib/systemd ]] || check "the systemd unit" the_unit_is_valid
