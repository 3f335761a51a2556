# shellcheck shell=bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# For test scripts to source: follows the links of the manual.

# has_heading PAGE ANCHOR
has_heading() {
    sed -n 's/^##* //p' "$1" | tr 'A-Z ' 'a-z-' | tr -cd 'a-z0-9_\n-' | grep -qx -- "$2"
}

# every_link_leads_somewhere FOLDER
every_link_leads_somewhere() {
    local broken=0 count=0 target

    while IFS=: read -r page link; do
        count=$((count + 1))
        target=${page%/*}/${link%%#*}
        [[ $link != '#'* ]] || target=$page
        [[ -e $target ]] && { [[ $link != *'#'* ]] || has_heading "$target" "${link#*#}"; } && continue
        echo "$page: $link"
        broken=1
    done < <(grep -rHoP --include='*.md' '\]\(\K(?!https?:)[^)]+' "$1"/{README.md,CONTRIBUTING.md,docs})
    ((count > 30 && !broken))
}
