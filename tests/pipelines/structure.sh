#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# Usage: structure.sh BUILD-FOLDER
# The rules of docs/reference/architecture.md, for the source as it is built.
build=$(realpath "$1")
source=$(realpath "$(dirname "$0")/../..")
# shellcheck source=tests/pipelines/links.sh
. "$(dirname "$0")/links.sh"
# shellcheck source=tests/pipelines/tap.sh
. "$(dirname "$0")/tap.sh"

# Each line is a file and one that it includes.
includes() {
    cd "$source" && grep -rE '^#include ("|<mcfec/)' --include='*.[ch]' lib gst ext tools | tr '"<>:' ' ' |
        while read -r file _ name; do
            for folder in "${file%/*}" "${file%%/*}" lib/include lib gst; do
                [[ ! -f $folder/$name ]] || { echo "$file $folder/$name" && break; }
            done
        done
}

# Each line is a file and one that defines a symbol that it uses.
references() {
    cd "$build" && jq -r --arg root "$(realpath --relative-to=. "$source")/" '.[] | (.file | ltrimstr($root)) as $file
        | select($file | test("^(lib|gst|ext|tools)/")) | "\(.output): \($file)"' compile_commands.json >"$scratch/objects" &&
        cut -d: -f1 "$scratch/objects" | xargs nm -gPA | awk 'NR == FNR { file[$1] = $2; next }
            $3 == "U" { uses[file[$1], $2]; next } { home[$2] = file[$1] }
            END { for (use in uses) { split(use, u, SUBSEP); if (u[2] in home) print u[1], home[u[2]] } }' "$scratch/objects" -
}

# A file and its header count as one. tsort names the files of each circle, and fails.
no_circles() {
    (includes) >included && (references) >referred && (($(wc -l <included) > 300 && $(wc -l <referred) > 300)) &&
        sed -E 's/\.[ch]( |$)/\1/g' included referred | tsort >/dev/null
}

# Each layer, and the headers of other layers that it may include. The public ones are open to all.
shared_headers() {
    local helpers='lib/(util|support)/' wire='lib/frame/wire/'

    cat <<EOF
lib/session ^$helpers
lib/support ^lib/util/
lib/sim ^(lib/util/|$wire|lib/frame/(defaults|block_code)\.h)
lib ^$
gst ^($helpers|$wire)
ext ^$helpers
tools ^($helpers|$wire|lib/sim/|lib/channel/presets\.h)
EOF
}

no_private_header_crosses_layers() {
    (includes) | awk 'NR == FNR { layers[++count] = $1; allowed[$1] = $2; next }
        function layer_of(file, i) { for (i = 1; index(file, layers[i] "/") != 1; i++); return layers[i] }
        $2 ~ /^lib\/include\// || layer_of($1) == layer_of($2) { next }
        { crossings++ }
        $2 !~ allowed[layer_of($1)] { print $1, "includes", $2; broken = 1 }
        END { exit broken || crossings < 50 }' <(shared_headers) -
}

every_source_names_its_licence() {
    cd "$source" && ! grep -rL --include='*.'{c,h,cpp,sh,bash} 'SPDX-License-Identifier: LGPL-2.1-or-later' \
        lib gst ext tools tests examples pipelines data | grep .
}

check "no file depends on one that depends on it" no_circles
check "no private header is included across layers" no_private_header_crosses_layers
check "every source file names its licence" every_source_names_its_licence
check "every link in the manual leads somewhere" every_link_leads_somewhere "$source"
