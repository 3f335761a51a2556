/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/net/udp_input.h"

#include "support/sock_addr.h"
#include "support/socket_buffers.h"
#include "util/rtcp.h"

#include <errno.h>
#include <gst/net/gstnetaddressmeta.h>
#include <stdalign.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#define STOP_ID G_MAXUINT64

enum {
    /* What is read from one socket before the others have their turn */
    BATCH = 16,
    MAX_PACKET_BYTES = 65536,
    PACKETS_PER_OVERFLOW_CHECK = 64,
    /* A sender that keeps up with the reading must not keep a socket from closing. */
    MAX_DRAINED_BATCHES = 256,
    /* A shorter wait is jitter, and counts as part of the way. */
    LEAST_STALL_US = 200000,
};

typedef struct Port {
    UdpPortSetup setup;
    guint unchecked; /* packets since the last look for overflow */
} Port;

typedef struct Batch {
    GstBuffer *packets[BATCH];
    GstClockTime waits[BATCH];
    guint count;
    gboolean is_full; /* more may be waiting */
    UdpPacketFunc *take;
    gpointer target;
    gchar *warning;
} Batch;

struct UdpInput {
    GstElement *owner;

    GMutex lock;
    GHashTable *ports;
    int epoll, stop; /* or -1 until there has been a port */
    GThread *thread;
    gint64 started_us; /* that thread */
    gboolean is_running, has_warned;
    guint64 earlier_overflows;
    /* Only the pages that packets reach take memory. */
    guint8 (*room)[MAX_PACKET_BYTES];
};

static void port_free(gpointer data)
{
    Port *port = data;

    g_object_unref(port->setup.socket);
    g_object_unref(port->setup.target);
    g_clear_pointer(&port->setup.sources, g_ptr_array_unref);
    g_free((gchar *)port->setup.advice);
    g_free(port);
}

UdpInput *udp_input_new(GstElement *owner)
{
    UdpInput *input = g_new(UdpInput, 1);

    *input = (UdpInput){ owner, .ports = g_hash_table_new_full(NULL, NULL, NULL, port_free),
                         .epoll = -1, .stop = -1 };
    g_mutex_init(&input->lock);
    return input;
}

static void close_descriptors(UdpInput *input)
{
    if (input->epoll >= 0)
        close(input->epoll);
    if (input->stop >= 0)
        close(input->stop);
    input->epoll = input->stop = -1;
}

void udp_input_free(UdpInput *input)
{
    udp_input_set_running(input, FALSE);
    close_descriptors(input);
    g_hash_table_unref(input->ports);
    g_mutex_clear(&input->lock);
    g_free(input->room);
    g_free(input);
}

void udp_input_reset(UdpInput *input)
{
    G_GNUC_UNUSED g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&input->lock);

    close_descriptors(input);
    g_clear_pointer(&input->room, g_free);
    input->has_warned = FALSE;
    input->earlier_overflows = 0;
}

void udp_input_keep_quiet(UdpInput *input)
{
    g_mutex_lock(&input->lock);
    input->has_warned = TRUE;
    g_mutex_unlock(&input->lock);
}

static gboolean is_admitted(const UdpPortSetup *setup, const McfecSockAddr *from)
{
    gboolean is_listed = FALSE;

    for (guint i = 0; setup->sources && i < setup->sources->len && !is_listed; i++) {
        GInetAddress *source = setup->sources->pdata[i];

        is_listed = g_inet_address_get_native_size(source) == sock_addr_host_bytes(from) &&
                    !memcmp(g_inet_address_to_bytes(source), sock_addr_host(from),
                            sock_addr_host_bytes(from));
    }
    return !setup->sources || is_listed != setup->excludes;
}

static GstBuffer *wrap(const guint8 *data, gsize size, McfecSockAddr *from)
{
    GstBuffer *packet = size ? gst_buffer_new_allocate(NULL, size, NULL) : gst_buffer_new();

    if (size)
        gst_buffer_fill(packet, 0, data, size);
    if (size >= 2 && is_rtcp_type(data[1])) {
        g_autoptr(GSocketAddress) address = g_socket_address_new_from_native(from, sizeof(*from));

        gst_buffer_add_net_address_meta(packet, address);
    }
    return packet;
}

static gchar *check_for_overflow(UdpInput *input, Port *port, guint packets)
{
    if (!port->setup.advice || input->has_warned ||
        (port->unchecked += packets) < PACKETS_PER_OVERFLOW_CHECK)
        return NULL;
    port->unchecked = 0;
    input->has_warned = socket_overflows(port->setup.socket) > 0;
    return input->has_warned ? g_strdup(port->setup.advice) : NULL;
}

/* For how long a packet has lain in its socket while this process was stalled, or 0. */
static GstClockTime stall_of(const UdpInput *input, struct msghdr *message, gint64 now_us)
{
    const struct cmsghdr *stamp = CMSG_FIRSTHDR(message);
    struct timeval came;

    if (!stamp || stamp->cmsg_level != SOL_SOCKET || stamp->cmsg_type != SCM_TIMESTAMP)
        return 0;
    memcpy(&came, CMSG_DATA(stamp), sizeof(came));

    const gint64 waited_us = now_us - came.tv_sec * G_USEC_PER_SEC - came.tv_usec;
    return waited_us < LEAST_STALL_US
               ? 0
               : (GstClockTime)MIN(waited_us, g_get_monotonic_time() - input->started_us) *
                     GST_USECOND;
}

/* It reads under the lock, so that a socket that has been removed is no longer in use. */
static Batch read_batch(UdpInput *input, guint id)
{
    G_GNUC_UNUSED g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&input->lock);
    Port *port = g_hash_table_lookup(input->ports, GUINT_TO_POINTER(id));
    struct mmsghdr messages[BATCH];
    struct iovec parts[BATCH];
    McfecSockAddr from[BATCH];
    alignas(struct cmsghdr) char stamps[BATCH][CMSG_SPACE(sizeof(struct timeval))];
    Batch batch = { 0 };

    for (guint i = 0; port && i < BATCH; i++) {
        parts[i] = (struct iovec){ input->room[i], MAX_PACKET_BYTES };
        messages[i].msg_hdr = (struct msghdr){
            &from[i],        sizeof(from[i]),          &parts[i],
            .msg_iovlen = 1, .msg_control = stamps[i], .msg_controllen = sizeof(stamps[i])
        };
    }

    const int count =
        port ? recvmmsg(g_socket_get_fd(port->setup.socket), messages, BATCH, MSG_DONTWAIT, NULL)
             : 0;
    if (count <= 0)
        return batch;

    const gint64 now_us = g_get_real_time();
    for (int i = 0; i < count; i++) {
        if (!is_admitted(&port->setup, &from[i]))
            continue;
        batch.waits[batch.count] = stall_of(input, &messages[i].msg_hdr, now_us);
        batch.packets[batch.count++] = wrap(input->room[i], messages[i].msg_len, &from[i]);
    }
    batch.is_full = count == BATCH;
    batch.take = port->setup.take;
    batch.target = g_object_ref(port->setup.target);
    batch.warning = check_for_overflow(input, port, (guint)count);
    return batch;
}

/* Returns whether more may be waiting. */
static gboolean serve(UdpInput *input, guint id)
{
    Batch batch = read_batch(input, id);

    for (guint i = 0; i < batch.count; i++)
        batch.take(batch.target, batch.packets[i], batch.waits[i]);
    if (batch.warning)
        GST_ELEMENT_WARNING(input->owner, RESOURCE, SETTINGS, ("%s", batch.warning), (NULL));
    g_free(batch.warning);
    g_clear_object(&batch.target);
    return batch.is_full;
}

static gpointer read_until_stopped(gpointer data)
{
    UdpInput *input = data;

    for (struct epoll_event events[BATCH];;) {
        const int count = epoll_wait(input->epoll, events, BATCH, -1);

        for (int i = 0; i < count; i++) {
            if (events[i].data.u64 == STOP_ID)
                return NULL;
            serve(input, (guint)events[i].data.u64);
        }
    }
}

/* The caller has the lock. */
static void start_if_needed(UdpInput *input)
{
    if (!input->is_running || input->thread || input->epoll < 0)
        return;
    input->started_us = g_get_monotonic_time();
    input->thread = g_thread_new("mcfec-udp", read_until_stopped, input);
}

void udp_input_set_running(UdpInput *input, gboolean is_running)
{
    g_mutex_lock(&input->lock);
    input->is_running = is_running;
    start_if_needed(input);

    /* A synchronous bus handler may run in the thread, which cannot wait for itself. It then goes
     * on reading until the next change of state. */
    GThread *ending =
        is_running || input->thread == g_thread_self() ? NULL : g_steal_pointer(&input->thread);
    g_mutex_unlock(&input->lock);
    if (!ending)
        return;
    eventfd_write(input->stop, 1);
    g_thread_join(ending);
    eventfd_read(input->stop, &(eventfd_t){ 0 });
}

static gboolean watch(const UdpInput *input, int descriptor, guint64 id)
{
    return !epoll_ctl(input->epoll, EPOLL_CTL_ADD, descriptor,
                      &(struct epoll_event){ EPOLLIN, { .u64 = id } });
}

static gboolean open_descriptors(UdpInput *input)
{
    if (input->epoll >= 0)
        return TRUE;
    if (!input->room)
        input->room = g_malloc_n(BATCH, MAX_PACKET_BYTES);
    if ((input->epoll = epoll_create1(EPOLL_CLOEXEC)) >= 0 &&
        (input->stop = eventfd(0, EFD_CLOEXEC)) >= 0 && watch(input, input->stop, STOP_ID))
        return TRUE;
    close_descriptors(input);
    return FALSE;
}

gboolean udp_input_add(UdpInput *input, guint id, const UdpPortSetup *setup, GError **error)
{
    G_GNUC_UNUSED g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&input->lock);

    if (!open_descriptors(input) || !watch(input, g_socket_get_fd(setup->socket), id)) {
        g_set_error(error, G_IO_ERROR, G_IO_ERROR_FAILED, "cannot watch a socket: %s",
                    g_strerror(errno));
        return FALSE;
    }

    g_socket_set_option(setup->socket, SOL_SOCKET, SO_TIMESTAMP, TRUE, NULL);

    Port *port = g_new(Port, 1);
    *port =
        (Port){ .setup = { g_object_ref(setup->socket), setup->take, g_object_ref(setup->target),
                           setup->sources ? g_ptr_array_ref(setup->sources) : NULL, setup->excludes,
                           g_strdup(setup->advice) } };
    g_hash_table_insert(input->ports, GUINT_TO_POINTER(id), port);
    start_if_needed(input);
    return TRUE;
}

void udp_input_remove(UdpInput *input, guint id, gboolean drains)
{
    Port *port = NULL;

    for (guint i = 0; drains && i < MAX_DRAINED_BATCHES && serve(input, id); i++)
        ;
    g_mutex_lock(&input->lock);
    if (g_hash_table_steal_extended(input->ports, GUINT_TO_POINTER(id), NULL, (gpointer *)&port)) {
        epoll_ctl(input->epoll, EPOLL_CTL_DEL, g_socket_get_fd(port->setup.socket), NULL);
        input->earlier_overflows += socket_overflows(port->setup.socket);
    }
    g_mutex_unlock(&input->lock);
    g_clear_pointer(&port, port_free);
}

GSocket *udp_input_get_socket(UdpInput *input, guint id)
{
    G_GNUC_UNUSED g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&input->lock);
    const Port *port = g_hash_table_lookup(input->ports, GUINT_TO_POINTER(id));

    return port ? g_object_ref(port->setup.socket) : NULL;
}

static gint by_text(gconstpointer a, gconstpointer b)
{
    return strcmp(*(gchar *const *)a, *(gchar *const *)b);
}

gchar **udp_input_list_addresses(UdpInput *input)
{
    G_GNUC_UNUSED g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&input->lock);
    g_autoptr(GList) ports = g_hash_table_get_values(input->ports);
    GPtrArray *names = g_ptr_array_new();

    for (const GList *port = ports; port; port = port->next) {
        g_autoptr(GSocketAddress) own =
            g_socket_get_local_address(((Port *)port->data)->setup.socket, NULL);

        if (own)
            g_ptr_array_add(names, g_socket_connectable_to_string(G_SOCKET_CONNECTABLE(own)));
    }
    g_ptr_array_sort(names, by_text);
    g_ptr_array_add(names, NULL);
    return (gchar **)g_ptr_array_free(names, FALSE);
}

guint64 udp_input_overflows(UdpInput *input)
{
    G_GNUC_UNUSED g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&input->lock);
    g_autoptr(GList) ports = g_hash_table_get_values(input->ports);
    guint64 sum = input->earlier_overflows;

    for (const GList *port = ports; port; port = port->next)
        sum += socket_overflows(((Port *)port->data)->setup.socket);
    return sum;
}
