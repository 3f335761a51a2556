/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "sim/adaptive_sim.h"

#include "sim/sim_receiver.h"
#include "util/random.h"

#include <stdlib.h>

enum {
    /* A compound packet has a receiver report and a CNAME before the XR. */
    RTCP_TYPE_RR = 201,
    LEADING_BYTES = 60,
};

typedef struct party {
    const tour *tour;
    airing airing;
    listener *listeners;
    mcfec_controller *controller;
    tour_moment moment;
} party;

static const char *gather(party *p)
{
    const tour *t = p->tour;
    mcfec_channel_config channel = t->channel;
    mcfec_reporter_config config;

    mcfec_reporter_config_init(&config);
    config.settle_ns = t->sender.latency_ns;
    airing_open(&p->airing, t->stream, &t->sender, t->packets);
    p->listeners = calloc(t->receivers, sizeof(listener));
    p->controller = t->controller ? mcfec_controller_new(t->controller) : NULL;
    if (!p->airing.sender || !p->listeners || (t->controller && !p->controller))
        return "the sender could not be set up";
    for (size_t i = 0; i < t->receivers; i++) {
        listener *l = &p->listeners[i];

        config.seed = channel.seed = i ? random_bits(t->channel.seed, i + 1) : t->channel.seed;
        listener_open(l, &channel, &t->sender, t->decodes);
        if (t->controller && !(l->reporter = mcfec_reporter_new(&config)))
            return "out of memory";
    }
    return NULL;
}

static void exchange_reports(party *p)
{
    uint8_t summary[MCFEC_SUMMARY_BYTES];
    uint8_t rtcp[LEADING_BYTES + MCFEC_MAX_REPORT_BYTES] = { 0x80, RTCP_TYPE_RR, 0,
                                                             LEADING_BYTES / 4 - 1 };

    mcfec_controller_summarize(p->controller, 0, AIRING_SSRC, 0, summary);
    for (uint32_t i = 0; i < p->tour->receivers; i++) {
        mcfec_reporter *reporter = p->listeners[i].reporter;

        if (p->moment.time_ns % SECOND_NS == 0)
            mcfec_reporter_push_rtcp(reporter, summary, sizeof(summary));

        const size_t bytes =
            mcfec_reporter_pull(reporter, i, p->moment.time_ns, rtcp + LEADING_BYTES);
        if (!bytes)
            continue;
        mcfec_controller_push_rtcp(p->controller, (const uint8_t *)&i, sizeof(i), rtcp,
                                   LEADING_BYTES + bytes, p->moment.time_ns);
        p->moment.report_bytes += (double)(MCFEC_IP_UDP_BYTES + LEADING_BYTES + bytes);
    }
}

static void step(party *p)
{
    mcfec_sender_config config = p->tour->sender;
    tour_moment *m = &p->moment;

    if (p->controller) {
        exchange_reports(p);
        mcfec_controller_steer(p->controller, m->time_ns, &config);
        mcfec_sender_configure(p->airing.sender, &config);
    }
    m->code_rate = config.code_rate;
    m->sent = (double)p->airing.next * (double)p->tour->receivers;
    m->media_bytes = p->airing.media_bytes;
    m->lost_before = m->lost_after = 0;
    for (size_t i = 0; i < p->tour->receivers; i++) {
        m->lost_before += (double)p->listeners[i].lost_before;
        m->lost_after += (double)listener_lost(&p->listeners[i]);
    }
    p->tour->watch(p->tour->cookie, m);
    m->time_ns += TOUR_STEP_NS;
}

static void travel(party *p)
{
    for (aired packet; airing_next(&p->airing, &packet);) {
        while (p->moment.time_ns <= packet.time_ns)
            step(p);
        if (packet.number < 0)
            p->moment.repair_bytes += packet.bytes + MCFEC_IP_UDP_BYTES;
        else if (p->controller)
            mcfec_controller_note_sent(p->controller, packet.data, packet.bytes, packet.time_ns);
        for (size_t i = 0; i < p->tour->receivers; i++)
            listener_hear(&p->listeners[i], &p->airing, &packet);
    }
    step(p);
}

const char *tour_run(const tour *t)
{
    party p = { .tour = t };
    const char *fault = gather(&p);

    if (!fault)
        travel(&p);
    for (size_t i = 0; p.listeners && i < t->receivers; i++) {
        fault = fault ? fault : p.listeners[i].fault;
        mcfec_reporter_free(p.listeners[i].reporter);
        listener_close(&p.listeners[i]);
    }
    free(p.listeners);
    mcfec_controller_free(p.controller);
    airing_close(&p.airing);
    return fault;
}
