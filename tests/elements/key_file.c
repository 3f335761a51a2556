/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include <mcfec/session.h>

#include "rig.h"

#include <string.h>

#define KEY "000102030405060708090a0b0c0d0e0f"
#define RAND "101112131415161718191a1b1c1d1e1f"
#define LINES "gmk 00112233 " KEY " " RAND "\nmscck 50000001 " RAND " " KEY "\n"

static void assert_is_example(const char *data, gsize size)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(McfecKeyFile) file = mcfec_key_file_parse(data, size, &error);
    const McfecGroupKey *gmk = mcfec_key_file_get_key(file, MCFEC_KEY_FOR_MEDIA, 0);
    const McfecGroupKey *mscck = mcfec_key_file_get_key(file, MCFEC_KEY_FOR_MAPS, 0);

    g_assert_no_error(error);
    g_assert_true(gmk->id == 0x112233 && gmk->size == 16 && gmk->rand_size == 16);
    g_assert_true(mscck->id == 0x50000001 && mscck->bytes[0] == 16);
    g_assert_null(mcfec_key_file_get_key(file, MCFEC_KEY_FOR_MEDIA, 1));
    g_assert_null(mcfec_key_file_get_key(file, MCFEC_KEY_FOR_MAPS, 1));
    for (guint i = 0; i < 16; i++)
        g_assert_true(gmk->bytes[i] == i && gmk->rand[i] == 16 + i);
}

static void it_reads_however_it_is_saved(void)
{
    static const char *const edits[][2] = {
        { "\n", "\r\n" },
        { "\n", "\r" },
        { "\n", "\n\n \n" },
        { "\n", " # engine 4\n" },
        { " ", "\t" },
        { " ", ", " },
        { " ", "\";\"" },
        { "gmk", "GMK:" },
        { "0a0b0c", "0A0B0C" },
        { " 00112233", " 0x00112233" },
        { "gmk", "\xef\xbb\xbfgmk" },
        { "gmk", "Kind ID Key RAND\ngmk" },
    };

    for (gsize i = 0; i < G_N_ELEMENTS(edits); i++) {
        g_autoptr(GString) text = g_string_new(LINES);

        g_assert_true(g_string_replace(text, edits[i][0], edits[i][1], 0));
        assert_is_example(text->str, text->len);
    }

    gsize size;
    g_autofree char *wide = g_convert(LINES, -1, "UTF-16", "UTF-8", NULL, &size, NULL);
    assert_is_example(wide, size);
}

static void the_last_four_are_kept(void)
{
    g_autoptr(GString) text = g_string_new("");

    for (guint id = 1; id <= 6; id++)
        g_string_append_printf(text, "gmk %08x " KEY " " RAND "\n", id);

    g_autoptr(McfecKeyFile) file = mcfec_key_file_parse(text->str, text->len, NULL);
    for (guint age = 0; age < 4; age++)
        g_assert_cmpuint(mcfec_key_file_get_key(file, MCFEC_KEY_FOR_MEDIA, age)->id, ==, 6 - age);
    g_assert_null(mcfec_key_file_get_key(file, MCFEC_KEY_FOR_MEDIA, 4));
}

static void an_error_names_the_line_and_no_key(void)
{
    static const char *const faults[][2] = {
        { "", "line 1: there is no key" },
        { KEY, "line 1: expected gmk" },
        { "\npck 00112233 " KEY " " RAND, "line 2: expected gmk" },
        { LINES "gmk 00112234 " KEY, "line 3: expected gmk" },
        { LINES "gmk 00112234 " KEY "0 " RAND, "line 3: a group key" },
        { LINES "gmk " KEY " 00112234 " RAND, "line 3: a group key" },
    };

    for (gsize i = 0; i < G_N_ELEMENTS(faults); i++) {
        g_autoptr(GError) error = NULL;

        g_assert_null(mcfec_key_file_parse(faults[i][0], strlen(faults[i][0]), &error));
        if (!g_str_has_prefix(error->message, faults[i][1]) || strstr(error->message, "0102030405"))
            g_error("expected \"%s\", got \"%s\"", faults[i][1], error->message);
    }
}

int main(int argc, char **argv)
{
    rig_init(&argc, &argv);
    ADD_TEST(it_reads_however_it_is_saved);
    ADD_TEST(the_last_four_are_kept);
    ADD_TEST(an_error_names_the_line_and_no_key);
    return rig_run();
}
