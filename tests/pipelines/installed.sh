# shellcheck shell=bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# For scripts to source, whose arguments are BUILD-FOLDER PREFIX LIBDIR. It installs into a scratch
# folder, and sets the environment of someone who has that and no checkout.
# shellcheck disable=SC2034
source=$(realpath "$(dirname "$0")/../..")
# shellcheck source=tests/pipelines/tap.sh
. "$(dirname "$0")/tap.sh"
prefix=$PWD/root$2
libdir=$prefix/$3
unset LD_LIBRARY_PATH
export GST_PLUGIN_PATH=$libdir/gstreamer-1.0 GST_REGISTRY=$PWD/registry.bin PATH=$prefix/bin:$PATH
export PKG_CONFIG_PATH=$libdir/pkgconfig GI_TYPELIB_PATH=$libdir/girepository-1.0

check "meson install" meson install -C "$1" --no-rebuild --destdir "$PWD/root"
sed -i "s|^prefix=.*|prefix=$prefix|" "$libdir"/pkgconfig/*.pc
