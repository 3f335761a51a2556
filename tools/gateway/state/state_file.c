/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/state/state_file.h"

#include "common/text/output_file.h"
#include "gateway/refusal.h"

#include <fcntl.h>
#include <glib/gstdio.h>
#include <sys/file.h>
#include <sys/statvfs.h>

enum {
    /* 2 has TMGIs, bearers, SYNC, adaptive repair, and instances with no FEC. 3 has those that
     * repair, and the fields of least_format_of(). */
    FORMAT = 3,
    MAX_STATE_BYTES = 256 << 20,
};

void state_clear(State *state)
{
    g_clear_pointer(&state->setups, g_ptr_array_unref);
    g_clear_pointer(&state->leases, g_hash_table_unref);
}

/* Links are followed, even to a file that is not there yet, or a rename would replace the link. */
char *state_find_file(const char *given, GError **error)
{
    g_autofree char *path = output_file_resolve(given);
    struct statx info;

    if (statx(AT_FDCWD, path, 0, 0, &info) != 0 || !(info.stx_attributes & STATX_ATTR_MOUNT_ROOT))
        return g_steal_pointer(&path);
    g_set_error(error, REFUSAL, REFUSAL_FAULT,
                "%s: it is mounted by itself, and so cannot be replaced: mount its folder", given);
    return NULL;
}

static char *draft_of(const char *path)
{
    return g_strconcat(path, ".new", NULL);
}

int state_lock(const char *path, GError **error)
{
    g_autofree char *name = g_strconcat(path, ".lock", NULL);
    const int fd = open(name, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    g_autofree char *draft = draft_of(path);

    if (fd >= 0 && flock(fd, LOCK_EX | LOCK_NB) == 0) {
        unlink(draft);
        return fd;
    }
    g_set_error(error, REFUSAL, REFUSAL_FAULT, "%s: %s", path,
                errno == EWOULDBLOCK ? "another gateway is using it" : g_strerror(errno));
    if (fd >= 0)
        close(fd);
    return -1;
}

static gboolean check_format(json_t *object, GError **error)
{
    guint format = 0;

    if (!json_require(object, "format", error) ||
        !json_get_number(object, "format", 1, G_MAXINT, &format, error))
        return FALSE;
    return format <= FORMAT ||
           malformed(error, "it has format %u, and this version of mcfec reads %d: upgrade it",
                     format, FORMAT);
}

static gboolean read_setups(GPtrArray *setups, json_t *list, GError **error)
{
    for (guint i = 0; i < json_array_size(list); i++) {
        Setup *setup = setup_from_description(json_array_get(list, i), error);

        if (!setup) {
            g_prefix_error(error, "instance %u: ", i + 1);
            return FALSE;
        }
        g_ptr_array_add(setups, setup);
    }
    return TRUE;
}

gboolean state_parse(State *state, const char *data, gsize size, GError **error)
{
    g_autoptr(json_t) object = size ? json_read(data, size, error) : NULL;
    json_t *instances = NULL, *tmgis = NULL;

    *state = (State){ g_ptr_array_new_with_free_func((GDestroyNotify)setup_free), leases_new(), 0 };
    if (!object)
        return !size;
    return check_format(object, error) && json_require(object, "instances", error) &&
           json_get_list(object, "instances", JSON_OBJECT, MAX_INSTANCES, &instances, error) &&
           json_get_list(object, "tmgis", JSON_OBJECT, MAX_LEASES, &tmgis, error) &&
           json_get_number(object, "restart_counter", 0, G_MAXUINT, &state->restart_counter,
                           error) &&
           read_setups(state->setups, instances, error) && leases_read(state->leases, tmgis, error);
}

gboolean state_load(State *state, const char *path, GError **error)
{
    g_autofree char *data = NULL;
    gsize size = 0;
    GStatBuf info;
    const gboolean is_there = g_stat(path, &info) == 0;

    if (!is_there && errno == ENOENT)
        return state_parse(state, "", 0, error);
    if (is_there && (!S_ISREG(info.st_mode) || info.st_size > MAX_STATE_BYTES))
        return refuse(error, REFUSAL_FAULT, "it is not a file of at most %d MiB",
                      MAX_STATE_BYTES >> 20);
    if (is_there && !info.st_size)
        return refuse(error, REFUSAL_FAULT,
                      "it is empty, so its instances may be lost: remove it to start with none");
    return g_file_get_contents(path, &data, &size, error) && state_parse(state, data, size, error);
}

static guint least_format_of(const Setup *setup)
{
    if (setup->repairs || setup->dscp != SETUP_KEEPS_DSCP || !*setup->tmgi ||
        setup->rate.code_rate > 0 || *setup->name || setup_joins_a_group(setup))
        return 3;
    return !setup->scheme || setup_has_sync(setup) || setup->adaptive.is_on ||
                   setup->framing != MCFEC_FRAMING_TRAILER
               ? 2
               : 1;
}

/* What an older gateway can take over keeps its format. */
static guint least_format(const State *state)
{
    guint format = g_hash_table_size(state->leases) ? 2 : 1;

    for (guint i = 0; i < state->setups->len; i++)
        format = MAX(format, least_format_of(state->setups->pdata[i]));
    return format;
}

static char *text_of(json_t *taken)
{
    char *text = json_write(taken);

    json_decref(taken);
    return g_strchomp(text);
}

static gboolean sync_folder_of(const char *path)
{
    g_autofree char *folder = g_path_get_dirname(path);
    const int fd = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);

    return fd >= 0 && (fsync(fd), close(fd) == 0);
}

/* The draft has one name, so that crashes leave no heap of them. */
static gboolean replace(const char *path, const GString *text, GError **error)
{
    g_autofree char *draft = draft_of(path);
    gboolean ok = g_file_set_contents_full(draft, text->str, (gssize)text->len,
                                           G_FILE_SET_CONTENTS_DURABLE, 0600, error);

    ok = ok && ((rename(draft, path) == 0 && sync_folder_of(path)) ||
                refuse(error, REFUSAL_FAULT, "%s: %s", path, g_strerror(errno)));
    if (!ok)
        unlink(draft);
    return ok;
}

gboolean state_has_room(const char *path)
{
    g_autofree char *folder = g_path_get_dirname(path);
    struct statvfs disk;
    GStatBuf info = { 0 };

    g_stat(path, &info);
    return access(folder, W_OK) == 0 && statvfs(folder, &disk) == 0 &&
           (!disk.f_blocks || (geteuid() ? disk.f_bavail : disk.f_bfree) * (guint64)disk.f_frsize >
                                  (guint64)info.st_size);
}

/* Each item keeps its text, or a change would take as long as describing them all. */
gboolean state_save(const State *state, const char *path, GError **error)
{
    g_autoptr(GPtrArray) leases = leases_list(state->leases);
    g_autoptr(GString) text = g_string_new("");

    g_string_printf(text, "{\"format\": %u, \"restart_counter\": %u,\n\"tmgis\": [",
                    least_format(state), state->restart_counter);
    for (guint i = 0; i < leases->len; i++) {
        Lease *lease = leases->pdata[i];

        lease->stored = lease->stored ? lease->stored : text_of(lease_describe(lease));
        g_string_append(g_string_append(text, i ? ",\n" : "\n"), lease->stored);
    }
    g_string_append(text, "],\n\"instances\": [");
    for (guint i = 0; i < state->setups->len; i++) {
        Setup *setup = state->setups->pdata[i];

        setup->stored = setup->stored ? setup->stored : text_of(setup_describe(setup));
        g_string_append(g_string_append(text, i ? ",\n" : "\n"), setup->stored);
    }
    if (g_string_append(text, "]}\n")->len > MAX_STATE_BYTES)
        return refuse(error, REFUSAL_FULL, "it would be over %d MiB", MAX_STATE_BYTES >> 20);
    return replace(path, text, error);
}
