#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# Usage: make-api-reference.sh FOLDER
# Writes FOLDER/html with gtk-doc, from the public headers and from the plugins in GST_PLUGIN_PATH.
set -euo pipefail
root=$(realpath "$(dirname "$0")/..")
rm -rf "$1/html" && mkdir -p "$1/html" && cd "$1"

# Each line is the name of a section in the plugins' source, and the type that it is about.
plugin_sections() {
    grep -rl '^ \* SECTION:' "$root"/{gst,ext} | while read -r file; do
        name=$(sed -n 's/^ \* SECTION://p' "$file")
        echo "$name $([[ $name == element-* ]] && grep -oP 'G_DEFINE_\w*TYPE\w*\(\K\w+' "$file" || echo "$name")"
    done | sort
}

# chapter TITLE SECTION...
chapter() {
    echo "<chapter><title>$1</title>"
    printf '<xi:include href="xml/%s.xml"/>\n' "${@:2}"
    echo "</chapter>"
}

gtkdoc-scan --module=mcfec --source-dir="$root/lib/include" --ignore-decorators=MCFEC_API \
    --ignore-headers=session.h --rebuild-sections
echo '#include "types.h"' >mcfec.types
echo '#include <gst/gst.h>' >types.h
plugin_sections | while read -r name type; do
    echo "#define type_of_$type() g_type_from_name(\"$type\")" >>types.h
    echo "type_of_$type" >>mcfec.types
    printf '<STRUCT>\n<NAME>%s</NAME>\n</STRUCT>\n' "$type" >>mcfec-decl.txt
    printf '<SECTION>\n<FILE>%s</FILE>\n<SUBSECTION Standard>\n%s\n</SECTION>\n' "$name" "$type" >>mcfec-sections.txt
done
gtkdoc-scangobj --module=mcfec --cflags="$(pkg-config --cflags gstreamer-1.0)" --ldflags="$(pkg-config --libs gstreamer-1.0)" \
    --type-init-func='gst_init(NULL, NULL); gst_plugin_load_by_name("mcfec"); gst_plugin_load_by_name("mcsrtp")'

mapfile -t elements < <(plugin_sections | grep -o '^element-[^ ]*')
mapfile -t bases < <(plugin_sections | grep -o '^Gst[^ ]*')
{
    echo '<?xml version="1.0"?>'
    echo '<!DOCTYPE book PUBLIC "-//OASIS//DTD DocBook XML V4.3//EN" "http://www.oasis-open.org/docbook/xml/4.3/docbookx.dtd">'
    echo '<book id="index" xmlns:xi="http://www.w3.org/2003/XInclude"><bookinfo><title>gst-mcfec API reference</title></bookinfo>'
    chapter libmcfec common sender receiver feedback channel version
    chapter libmcfec-session description offer calls keys mb2u
    chapter Elements "${elements[@]}"
    chapter 'Properties that elements share' "${bases[@]}"
    echo '<xi:include href="xml/annotation-glossary.xml"/></book>'
} >mcfec-docs.xml
gtkdoc-mkdb --module=mcfec --output-format=xml --main-sgml-file=mcfec-docs.xml --source-suffixes=c,h \
    --source-dir="$root"/{lib/include,gst,ext}
(cd html && gtkdoc-mkhtml mcfec ../mcfec-docs.xml)
# Links to GLib's and GStreamer's own pages are made only where those are installed.
gtkdoc-fixxref --module=mcfec --module-dir=html >/dev/null 2>&1
