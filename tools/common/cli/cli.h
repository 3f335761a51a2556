/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Reading and checking a command's options. */
#pragma once

#include "common/cli/shared_options.h"

/* `entries` are the command's own options. `shared` has OPTION_IDS uses, or is NULL. Leaves the
 * operands in argv, from index 1 on. */
gboolean cli_parse(int *argc, char ***argv, const char *operands, const char *summary,
                   const GOptionEntry *entries, const OptionUse *shared, int max_operands,
                   GError **error);

/* Both set the error and return FALSE: the first for a wrong command line. */
gboolean cli_misuse(GError **error, const char *format, ...) G_GNUC_PRINTF(2, 3);
gboolean cli_fail(GError **error, const char *format, ...) G_GNUC_PRINTF(2, 3);

gboolean cli_check_range(const char *option, double value, double low, double high, GError **error);

#define CLI_PRESETS "none, or pedestrian-N or vehicular-N with N one of 1, 5, 10 and 20"
gboolean cli_check_channel(const char *name, GError **error);

/* Whether the file is pcap or pcapng. */
gboolean cli_is_capture(const char *path);

/* Fails if the file is pcap or pcapng, which has an option of its own. */
gboolean cli_check_not_capture(const char *path, GError **error);

/* Reads bit/s, with k or M after it if wanted. */
gboolean cli_read_bitrate(const char *option, const char *text, double low, double high,
                          guint64 *bitrate, GError **error);

typedef struct PictureSize {
    guint width, height;
} PictureSize;

/* Reads --size, as WIDTHxHEIGHT. NULL leaves the size as it is. */
gboolean cli_read_size(const char *text, PictureSize *size, GError **error);

/* The values of a repeatable option, each of which may be a list with commas. Never NULL. */
char **cli_split_lists(char **values);

gboolean cli_make_folder(const char *path, GError **error);

/* With both, NULL passes. */
gboolean cli_check_group(const char *uri, GError **error);
gboolean cli_check_interface(const char *name, GError **error);

#define CLI_CLEAR_LINE "\r\033[K"

/* Writes a line to standard error, over any status line that is there. */
void cli_note(const char *format, ...) G_GNUC_PRINTF(1, 2);

/* From now on the lines of cli_note() are also added to this array, for a report, or with NULL
 * to none. Meanwhile none is written twice, and only one thread may write them. */
void cli_keep_notes(GPtrArray *notes);

/* Whether standard output is a terminal. If not, a program may read it, and its form is fixed. */
gboolean cli_is_for_people(void);

/* Writes to standard output, and fails if it cannot. */
gboolean cli_print(const GString *text, GError **error);
