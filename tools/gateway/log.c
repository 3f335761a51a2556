/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/log.h"

#include "gateway/state/json.h"

#include <signal.h>
#include <sys/uio.h>
#include <unistd.h>

#define WARNING_PREFIX "warning: "

enum {
    MOST_WAITING_LINES = 4096,
    MOST_TEXT_BYTES = 1024,
    FLUSH_MS = 500,
};

/* Each kind has its own allowance, so that a flood of refusals hides no change. */
static const struct {
    const char *name, *prefix;
    double lines_a_second, burst;
} kinds[LOG_KINDS] = {
    [LOG_NOTICE] = { "notice", "", 20, 200 },
    [LOG_CHANGE] = { "change", "", 1000, 20000 },
    [LOG_WARNING] = { "warning", WARNING_PREFIX, 20, 500 },
    [LOG_REFUSAL] = { "refusal", WARNING_PREFIX, 10, 100 },
};

typedef struct Line {
    int fd;
    char *text;
} Line;

static struct {
    GMutex lock;
    GCond has_changed;
    GQueue lines; /* the first is being written */
    gboolean is_started, is_json;
    double spent[LOG_KINDS];
    gint64 spent_at_us[LOG_KINDS];
    guint64 dropped, dropped_and_told, unwritten;
} out;

static char *as_json(LogKind kind, const char *who, const char *text)
{
    g_autoptr(GDateTime) now = g_date_time_new_now_utc();
    g_autofree char *time = g_date_time_format_iso8601(now);
    g_autoptr(json_t) object = json_pack("{ss ss ss? ss}", "time", time, "event", kinds[kind].name,
                                         "who", who, "message", text);

    return json_dumps(object, 0);
}

/* What a client sent must not begin a line of its own. */
static void enqueue(LogKind kind, const char *who, const char *text)
{
    g_autofree char *clean = g_utf8_make_valid(text, MIN((gssize)strlen(text), MOST_TEXT_BYTES));
    Line *line = g_new(Line, 1);

    for (char *c = g_strchomp(clean); *c; c++)
        *c = (char)(g_ascii_iscntrl(*c) ? '?' : *c);
    line->fd = kind >= LOG_WARNING && !out.is_json ? STDERR_FILENO : STDOUT_FILENO;
    line->text = out.is_json
                     ? as_json(kind, who, clean)
                     : g_strconcat(kinds[kind].prefix, clean, who ? " (by " : NULL, who, ")", NULL);
    g_queue_push_tail(&out.lines, line);
    g_cond_broadcast(&out.has_changed);
}

static gboolean may_log(LogKind kind)
{
    const gint64 now_us = g_get_monotonic_time();
    const double earned =
        (double)(now_us - out.spent_at_us[kind]) / G_USEC_PER_SEC * kinds[kind].lines_a_second;

    out.spent_at_us[kind] = now_us;
    out.spent[kind] = MAX(out.spent[kind] - earned, 0);
    if (out.spent[kind] + 1 > kinds[kind].burst || out.lines.length >= MOST_WAITING_LINES)
        return FALSE;
    out.spent[kind]++;
    return TRUE;
}

void log_line(LogKind kind, const char *who, const char *format, ...)
{
    va_list args;

    va_start(args, format);
    g_autofree char *text = g_strdup_vprintf(format, args);
    va_end(args);

    G_GNUC_UNUSED g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&out.lock);
    if (!out.is_started)
        return;
    if (may_log(kind)) {
        enqueue(kind, who, text);
    } else {
        out.dropped++;
        g_cond_broadcast(&out.has_changed);
    }
}

/* At most once a second, once all else is written. */
static void await_line(gint64 *may_tell_us)
{
    while (!out.lines.length) {
        if (out.dropped == out.dropped_and_told) {
            g_cond_wait(&out.has_changed, &out.lock);
        } else if (!g_cond_wait_until(&out.has_changed, &out.lock, *may_tell_us)) {
            g_autofree char *text =
                g_strdup_printf("%" G_GUINT64_FORMAT " lines of this log were dropped",
                                out.dropped - out.dropped_and_told);

            enqueue(LOG_WARNING, NULL, text);
            out.dropped_and_told = out.dropped;
            *may_tell_us = g_get_monotonic_time() + G_USEC_PER_SEC;
        }
    }
}

static gpointer write_lines(G_GNUC_UNUSED gpointer data)
{
    gint64 may_tell_us = 0;

    g_mutex_lock(&out.lock);
    for (;;) {
        await_line(&may_tell_us);

        Line *line = g_queue_peek_head(&out.lines);
        g_mutex_unlock(&out.lock);

        const struct iovec parts[] = { { line->text, strlen(line->text) }, { "\n", 1 } };
        const gboolean is_written = writev(line->fd, parts, G_N_ELEMENTS(parts)) > 0;
        g_mutex_lock(&out.lock);
        out.unwritten += !is_written;
        g_queue_pop_head(&out.lines);
        g_free(line->text);
        g_free(line);
        g_cond_broadcast(&out.has_changed);
    }
    return NULL;
}

static void log_notice(const char *text)
{
    log_line(LOG_NOTICE, NULL, "%s", text);
}

static void log_warning(const char *text)
{
    log_line(LOG_WARNING, NULL, "%s",
             text + (g_str_has_prefix(text, WARNING_PREFIX) ? strlen(WARNING_PREFIX) : 0));
}

static void log_of_library(const char *domain, GLogLevelFlags level, const char *text,
                           G_GNUC_UNUSED gpointer data)
{
    if (level & G_LOG_FLAG_FATAL)
        g_log_default_handler(domain, level, text, NULL);
    else if (!(level & (G_LOG_LEVEL_INFO | G_LOG_LEVEL_DEBUG)))
        log_line(LOG_WARNING, NULL, "%s", text);
}

/* The thread is never joined, since a write may never return. */
void log_start(void)
{
    signal(SIGPIPE, SIG_IGN);
    out.is_started = TRUE;
    g_thread_unref(g_thread_new("log", write_lines, NULL));
    g_set_print_handler(log_notice);
    g_set_printerr_handler(log_warning);
    g_log_set_default_handler(log_of_library, NULL);
}

void log_stop(void)
{
    const gint64 until_us = g_get_monotonic_time() + FLUSH_MS * G_TIME_SPAN_MILLISECOND;
    G_GNUC_UNUSED g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&out.lock);

    while (out.lines.length && g_cond_wait_until(&out.has_changed, &out.lock, until_us))
        ;
    g_set_print_handler(NULL);
    g_set_printerr_handler(NULL);
}

void log_set_json(gboolean is_json)
{
    G_GNUC_UNUSED g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&out.lock);

    out.is_json = is_json;
}

guint64 log_count_dropped(void)
{
    G_GNUC_UNUSED g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&out.lock);

    return out.dropped + out.unwritten;
}
