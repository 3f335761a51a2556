/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/datapath/worker.h"

#include "gateway/refusal.h"
#include "util/util.h"

#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/resource.h>
#include <unistd.h>

enum {
    EVENTS_PER_ROUND = 1024,
    /* What one instance may have of a round, however many flows it has */
    SLICE_NS = MCFEC_MS,
    /* With more instances than this, a worker spends a little delay to save work. */
    CROWD = 32,
    /* It then wakes no more often than this, and repair waits to go with the next source packet. */
    GATHER_NS = 2 * MCFEC_MS,
    LOW_PRIORITY = 10,
};

/* Apart from the instance, so that a look at them all touches little memory. */
typedef struct Seat {
    gint64 due_ns, slack_ns;
    Instance *instance;
} Seat;

struct Worker {
    GThread *thread;
    int epoll, wake;
    WorkerKind kind;
    _Atomic gint64 busy_since_ns;

    GMutex turnstile, lock;
    GArray *seats;
    gint64 due_ns;    /* no instance has anything to send before this */
    guint64 removals; /* tells the thread that its events may be of input sockets that are gone */
    gboolean stopping;

    guint64 round;
    gboolean was_cut_short; /* an instance had more to do */
    TimeSlice slice;
};

/* Whoever waits holds the turnstile, so a thread that is always busy cannot shut it out. */
static void enter(Worker *worker)
{
    g_mutex_lock(&worker->turnstile);
    g_mutex_lock(&worker->lock);
    g_mutex_unlock(&worker->turnstile);
}

static void leave(Worker *worker)
{
    g_mutex_unlock(&worker->lock);
}

static gint64 now_ns(void)
{
    return g_get_monotonic_time() * 1000;
}

static Seat *seat_at(const Worker *worker, guint index)
{
    return &g_array_index(worker->seats, Seat, index);
}

static gboolean is_thrifty(const Worker *worker)
{
    return worker->kind == WORKER_THRIFTY || worker->seats->len > CROWD;
}

static void schedule(Worker *worker, const Instance *instance)
{
    Seat *seat = seat_at(worker, instance->seat.index);
    const gint64 due_ns = instance_due_ns(instance);

    seat->due_ns = due_ns == MCFEC_NEVER || !is_thrifty(worker) ? due_ns : due_ns + seat->slack_ns;
    worker->due_ns = MIN(worker->due_ns, seat->due_ns);
}

/* With no input socket, only what has fallen due. */
static void give_turn(Worker *worker, Instance *instance, InputSocket *input_socket)
{
    TimeSlice *slice = &worker->slice;
    const gint64 start_ns = slice->now_ns;

    if (instance->seat.round != worker->round) {
        instance->seat.round = worker->round;
        instance->seat.spent_ns = 0;
    }
    if (instance->seat.spent_ns >= SLICE_NS)
        return;
    slice->until_ns = start_ns + SLICE_NS - instance->seat.spent_ns;
    if (input_socket)
        input_socket_serve(input_socket, slice);
    else
        instance_serve(instance, slice);
    slice->now_ns = now_ns();
    instance->seat.spent_ns += slice->now_ns - start_ns;
    worker->was_cut_short |= slice->now_ns >= slice->until_ns;
    schedule(worker, instance);
}

/* A look at every instance, at most each millisecond, costs less than keeping them in order. */
static void serve_the_due(Worker *worker)
{
    const gint64 start_ns = worker->slice.now_ns;
    gint64 next_ns = MCFEC_NEVER;

    if (start_ns < worker->due_ns)
        return;
    for (guint i = 0; i < worker->seats->len; i++) {
        const Seat *seat = seat_at(worker, i);

        if (seat->due_ns <= start_ns)
            give_turn(worker, seat->instance, NULL);
        next_ns = MIN(next_ns, seat->due_ns);
    }
    worker->due_ns = MAX(next_ns, start_ns + MCFEC_MS);
}

static int wait_ms(const Worker *worker)
{
    if (worker->due_ns == MCFEC_NEVER)
        return -1;

    const gint64 left_ns = worker->due_ns - now_ns();
    return left_ns > 0 ? (int)((left_ns + MCFEC_MS - 1) / MCFEC_MS) : 0;
}

static void do_round(Worker *worker, const struct epoll_event *events, int count)
{
    worker->round++;
    worker->was_cut_short = count == EVENTS_PER_ROUND;
    worker->slice.is_thrifty = is_thrifty(worker);
    send_batch_set_segmenting(worker->slice.batch, is_thrifty(worker));
    for (int i = 0; i < count; i++) {
        InputSocket *input_socket = events[i].data.ptr;

        if (input_socket)
            give_turn(worker, input_socket->instance, input_socket);
        else
            eventfd_read(worker->wake, &(eventfd_t){ 0 });
    }
    serve_the_due(worker);
}

static gpointer run(gpointer data)
{
    Worker *worker = data;
    struct epoll_event events[EVENTS_PER_ROUND];

    /* On Linux this is the calling thread's alone. */
    if (worker->kind == WORKER_GIVES_WAY)
        setpriority(PRIO_PROCESS, 0, MIN(getpriority(PRIO_PROCESS, 0) + LOW_PRIORITY, PRIO_MAX));
    enter(worker);
    for (gint64 began_ns = 0; !worker->stopping;) {
        const guint64 removals = worker->removals;
        const gint64 rest_ns =
            is_thrifty(worker) && !worker->was_cut_short ? began_ns + GATHER_NS - now_ns() : 0;
        const int timeout_ms = wait_ms(worker);

        leave(worker);
        worker->busy_since_ns = 0;
        if (rest_ns > 0)
            g_usleep(rest_ns / 1000);

        const int count = epoll_wait(worker->epoll, events, EVENTS_PER_ROUND, timeout_ms);
        enter(worker);
        worker->busy_since_ns = worker->slice.now_ns = began_ns = now_ns();
        do_round(worker, events, removals == worker->removals ? count : 0);
    }
    leave(worker);
    return NULL;
}

static gboolean watch(const Worker *worker, int fd, InputSocket *input_socket, GError **error)
{
    return !epoll_ctl(worker->epoll, EPOLL_CTL_ADD, fd,
                      &(struct epoll_event){ .events = EPOLLIN, .data.ptr = input_socket }) ||
           refuse(error, REFUSAL_FULL, "cannot wait for packets: %s", g_strerror(errno));
}

Worker *worker_new(WorkerKind kind, GError **error)
{
    Worker *worker = g_new0(Worker, 1);

    g_mutex_init(&worker->turnstile);
    g_mutex_init(&worker->lock);
    worker->kind = kind;
    worker->seats = g_array_new(FALSE, FALSE, sizeof(Seat));
    worker->due_ns = MCFEC_NEVER;
    worker->slice = (TimeSlice){ .received = receive_batch_new(), .batch = send_batch_new() };
    worker->epoll = epoll_create1(EPOLL_CLOEXEC);
    worker->wake = eventfd(0, EFD_CLOEXEC);
    if (watch(worker, worker->wake, NULL, error))
        worker->thread = g_thread_try_new(kind == WORKER_GIVES_WAY ? "heavy packets" : "packets",
                                          run, worker, error);
    if (!worker->thread)
        g_clear_pointer(&worker, worker_free);
    return worker;
}

void worker_free(Worker *worker)
{
    enter(worker);
    worker->stopping = TRUE;
    leave(worker);
    eventfd_write(worker->wake, 1);
    g_clear_pointer(&worker->thread, g_thread_join);
    close(worker->epoll);
    close(worker->wake);
    receive_batch_free(worker->slice.received);
    send_batch_free(worker->slice.batch);
    g_array_unref(worker->seats);
    g_mutex_clear(&worker->turnstile);
    g_mutex_clear(&worker->lock);
    g_free(worker);
}

/* A sequence of SYNC must end on time. */
gboolean worker_add(Worker *worker, Instance *instance, GError **error)
{
    const Setup *setup = instance->setup;
    const Seat seat = { .slack_ns = setup_has_sync(setup)
                                        ? 0
                                        : setup->latency_ms * MCFEC_MS / BUDGET_PER_SLACK,
                        .instance = instance };
    gboolean ok = TRUE;

    enter(worker);
    instance->seat.index = worker->seats->len;
    g_array_append_val(worker->seats, seat);
    schedule(worker, instance);
    for (InputSocket *input_socket = instance->input_sockets;
         ok && input_socket < instance->input_sockets + instance->input_socket_count;
         input_socket++)
        ok = !input_socket->socket || watch(worker, input_socket->fd, input_socket, error);
    leave(worker);
    eventfd_write(worker->wake, 1);
    if (!ok)
        worker_remove(worker, instance);
    return ok;
}

static void unwatch(Worker *worker, const InputSocket *input_socket)
{
    if (input_socket->socket)
        epoll_ctl(worker->epoll, EPOLL_CTL_DEL, input_socket->fd, NULL);
    worker->removals++;
}

void worker_close_input_socket(Worker *worker, InputSocket *input_socket)
{
    enter(worker);
    unwatch(worker, input_socket);
    g_clear_object(&input_socket->socket);
    leave(worker);
}

void worker_remove(Worker *worker, Instance *instance)
{
    enter(worker);
    for (guint i = 0; i < instance->input_socket_count; i++)
        unwatch(worker, &instance->input_sockets[i]);
    seat_at(worker, worker->seats->len - 1)->instance->seat.index = instance->seat.index;
    g_array_remove_index_fast(worker->seats, instance->seat.index);
    leave(worker);
}

gint64 worker_busy_ns(const Worker *worker)
{
    const gint64 since_ns = worker->busy_since_ns;

    return since_ns ? now_ns() - since_ns : 0;
}
