/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Reads the input as RTP of AMR in either packing. What is taken must survive a round trip. */
#include "fuzz.h"
#include "support/amr_packing.h"

typedef GstBuffer *Repack(GstBuffer *packet, AmrCodec codec);

int LLVMFuzzerInitialize(int *argc, char ***argv);

int LLVMFuzzerInitialize(G_GNUC_UNUSED int *argc, G_GNUC_UNUSED char ***argv)
{
    /* No plugin is needed, and some leak as they are loaded. */
    g_setenv("GST_REGISTRY_DISABLE", "yes", TRUE);
    gst_init(NULL, NULL);
    return 0;
}

static void check(GstBuffer *packet, AmrCodec codec, Repack *there, Repack *back)
{
    g_autoptr(GstBuffer) first = there(gst_buffer_ref(packet), codec);
    GstMapInfo map;

    if (!first)
        return;

    /* The input's own padding bits may be set, so the second trip is the one that is exact. */
    GstBuffer *returned = back(gst_buffer_ref(first), codec);
    REQUIRE(returned);

    g_autoptr(GstBuffer) second = there(returned, codec);
    REQUIRE(second && gst_buffer_map(second, &map, GST_MAP_READ));
    REQUIRE(gst_buffer_get_size(first) == map.size &&
            !gst_buffer_memcmp(first, 0, map.data, map.size));
    gst_buffer_unmap(second, &map);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t bytes)
{
    g_autoptr(GstBuffer) packet = bytes ? gst_buffer_new_memdup(data, bytes) : gst_buffer_new();

    for (AmrCodec codec = AMR_NARROWBAND; codec <= AMR_WIDEBAND; codec++) {
        check(packet, codec, amr_align, amr_pack);
        check(packet, codec, amr_pack, amr_align);
    }
    return 0;
}
