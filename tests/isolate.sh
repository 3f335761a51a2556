#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# Usage: isolate.sh COMMAND...
# Runs a test in a network namespace of its own, so that no other test can have its ports. Where
# namespaces are not allowed, such tests take turns.
set -eu
namespace=(unshare --net) as_before=()

if ((EUID)); then
    namespace+=(--map-current-user --keep-caps)
    as_before=(setpriv --inh-caps=-all --ambient-caps=-all)
fi
"${namespace[@]}" ip link set lo up 2>/dev/null || exec flock "$0" "$@"
exec "${namespace[@]}" sh -c 'ip link set lo up && exec "$@"' - "${as_before[@]}" "$@"
