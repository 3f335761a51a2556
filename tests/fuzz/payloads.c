/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Reads the input as an RTP packet of each video codec, as from a capture. */
#include "common/pipeline/codec.h"
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t bytes)
{
    for (guint i = 0; codec_at(i); i++) {
        const KeyPart parts = codec_find_key_parts(codec_at(i), data, bytes);

        REQUIRE(!(parts & ~(KEY_PART_ANY | KEY_PART_INVALID)));
        REQUIRE(bytes > 12 || parts == KEY_PART_INVALID);
    }
    return 0;
}
