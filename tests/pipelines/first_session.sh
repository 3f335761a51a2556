#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# Usage: first_session.sh MCFEC
# The one live session among the quick tests: video from send to play, through fades.
# shellcheck source=tests/pipelines/live.sh
. "$(dirname "$0")/live.sh" "$1"

every_frame_is_recorded() {
    start_sender test --size 320x240 --duration 2 --channel vehicular-5 --seed 2 --code-rate 0.35 && start_recorder --duration 20 &&
        await_player && wait "$sender" && grep ' [1-9][0-9]* recovered, 0 late, 0 invalid' summary &&
        holds "$(frames_in out.mkv v) >= 59"
}

start_check "every frame is recorded" every_frame_is_recorded
finish_checks
