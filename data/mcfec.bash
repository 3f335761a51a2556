# shellcheck shell=bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# Completion for mcfec. Commands and options come from its --help.
_mcfec() {
    local current=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]} words

    [[ $current != = ]] || current=
    [[ $previous != = ]] || previous=${COMP_WORDS[COMP_CWORD - 2]}
    if ((COMP_CWORD == 1)); then
        words="$("$1" --help | awk '/^  / { print $1 }') --help --version"
    elif [[ $COMP_CWORD == 2 && $previous == mb2 && $current != -* ]]; then
        words="allocate release activate change deactivate watch tunnel"
    elif [[ $previous =~ ^--(channel|bearer)$ ]]; then
        words=$(echo none {pedestrian,vehicular}-{1,5,10,20})
    elif [[ $previous == --scheme && ${COMP_WORDS[1]} =~ ^(demo|send|compare|plan)$ ]]; then
        words="rlc reed-solomon raptor raptorq"
    elif [[ $previous == --sound ]]; then
        words="left right off"
    elif [[ $previous == --framing ]]; then
        words="trailer rtp"
    elif [[ $previous == --dialect ]]; then
        words="ietf 3gpp"
    elif [[ $previous == --service && ${COMP_WORDS[1]} == send ]]; then
        words="mcvideo mcptt"
    elif [[ $previous == --service && ${COMP_WORDS[1]} == plan ]]; then
        words="video voice"
    elif [[ $previous == --cipher ]]; then
        words="aes-128-gcm aes-cm-128-hmac-sha1-80"
    elif [[ $previous == --iface ]]; then
        words=$(ls /sys/class/net)
    elif [[ $current == -* ]]; then
        words=$("$1" "${COMP_WORDS[1]}" --help 2>/dev/null | grep -oE -- '^  (-h, )?--[a-z-]+' | grep -o -- '--.*')
    fi
    mapfile -t COMPREPLY < <(compgen -W "${words:-}" -- "$current")
}

complete -o default -F _mcfec mcfec
