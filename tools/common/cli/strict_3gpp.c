/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "common/cli/strict_3gpp.h"

enum {
    /* 3GPP TS 26.281 clause 4.1.1 */
    HANDSET_LEVEL = 31,
    MACROBLOCK_SIDE = 16,
};

static gboolean check_word(const char *option, const char *given, const char *allowed,
                           const char *clause, GError **error)
{
    return !given || !g_ascii_strcasecmp(given, allowed) ||
           cli_misuse(error, "--strict-3gpp refuses --%s %s: a handset has only %s (%s)", option,
                      given, allowed, clause);
}

gboolean strict_check(const StrictWords *words, GError **error)
{
    return (!words->scheme || !g_ascii_strcasecmp(words->scheme, "none") ||
            check_word("scheme", words->scheme, "raptor", "TS 26.346 8.2.2", error)) &&
           check_word("framing", words->framing, "trailer", "TS 26.346 8.2.2.4", error) &&
           check_word("codec", words->codec, "h264", "TS 26.281 4.1.1", error);
}

/* H.264 table A-1. The High profile has a quarter more than its bit rates. */
guint h264_level(PictureSize size, double fps, guint64 bitrate)
{
    static const struct {
        guint level, blocks_per_second, blocks, kbit_per_s;
    } levels[] = {
        { HANDSET_LEVEL, 108000, 3600, 14000 },
        { 32, 216000, 5120, 20000 },
        { 40, 245760, 8192, 20000 },
        { 42, 522240, 8704, 50000 },
        { 51, 983040, 36864, 240000 },
        { 52, 2073600, 36864, 240000 },
        { 62, 16711680, 139264, 800000 },
    };
    const guint blocks = ((size.width + MACROBLOCK_SIDE - 1) / MACROBLOCK_SIDE) *
                         ((size.height + MACROBLOCK_SIDE - 1) / MACROBLOCK_SIDE);
    gsize i = 0;

    while (i + 1 < G_N_ELEMENTS(levels) &&
           (blocks > levels[i].blocks || blocks * fps > levels[i].blocks_per_second ||
            bitrate > 1250 * (guint64)levels[i].kbit_per_s))
        i++;
    return levels[i].level;
}

gboolean strict_check_level(guint level, GError **error)
{
    return level <= HANDSET_LEVEL ||
           cli_fail(error,
                    "--strict-3gpp refuses a video of level %u.%u: a handset has 3.1, which is "
                    "1280x720 at 30 frames a second and 17 Mbit/s (TS 26.281 4.1.1). Lower --size "
                    "or the bit rate",
                    level / 10, level % 10);
}
