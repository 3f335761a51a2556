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

typedef struct simulation {
    const adaptive_sim *adaptive_sim;
    sim_sender sim_sender;
    sim_receiver *listeners;
    mcfec_controller *controller;
    adaptive_sim_moment moment;
} simulation;

static const char *open_all(simulation *p)
{
    const adaptive_sim *t = p->adaptive_sim;
    mcfec_channel_config channel = t->channel;
    mcfec_reporter_config config;

    mcfec_reporter_config_init(&config);
    config.settle_ns = t->sender.latency_ns;
    sim_sender_open(&p->sim_sender, t->stream, &t->sender, t->packets);
    p->listeners = calloc(t->receivers, sizeof(sim_receiver));
    p->controller = t->controller ? mcfec_controller_new(t->controller) : NULL;
    if (!p->sim_sender.sender || !p->listeners || (t->controller && !p->controller))
        return "the sender could not be set up";
    for (size_t i = 0; i < t->receivers; i++) {
        sim_receiver *l = &p->listeners[i];

        config.seed = channel.seed = i ? random_bits(t->channel.seed, i + 1) : t->channel.seed;
        sim_receiver_open(l, &channel, &t->sender, t->decodes);
        if (t->controller && !(l->reporter = mcfec_reporter_new(&config)))
            return "out of memory";
    }
    return NULL;
}

static void exchange_reports(simulation *p)
{
    uint8_t summary[MCFEC_SUMMARY_BYTES];
    uint8_t rtcp[LEADING_BYTES + MCFEC_MAX_REPORT_BYTES] = { 0x80, RTCP_TYPE_RR, 0,
                                                             LEADING_BYTES / 4 - 1 };

    mcfec_controller_summarize(p->controller, 0, SIM_SENDER_SSRC, 0, summary);
    for (uint32_t i = 0; i < p->adaptive_sim->receivers; i++) {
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

static void step(simulation *p)
{
    mcfec_sender_config config = p->adaptive_sim->sender;
    adaptive_sim_moment *m = &p->moment;

    if (p->controller) {
        exchange_reports(p);
        mcfec_controller_steer(p->controller, m->time_ns, &config);
        mcfec_sender_configure(p->sim_sender.sender, &config);
    }
    m->code_rate = config.code_rate;
    m->sent = (double)p->sim_sender.next * (double)p->adaptive_sim->receivers;
    m->media_bytes = p->sim_sender.media_bytes;
    m->lost_before = m->lost_after = 0;
    for (size_t i = 0; i < p->adaptive_sim->receivers; i++) {
        m->lost_before += (double)p->listeners[i].lost_before;
        m->lost_after += (double)sim_receiver_lost(&p->listeners[i]);
    }
    p->adaptive_sim->watch(p->adaptive_sim->cookie, m);
    m->time_ns += ADAPTIVE_SIM_STEP_NS;
}

static void send_all(simulation *p)
{
    for (air_packet packet; sim_sender_next(&p->sim_sender, &packet);) {
        while (p->moment.time_ns <= packet.time_ns)
            step(p);
        if (packet.number < 0)
            p->moment.repair_bytes += packet.bytes + MCFEC_IP_UDP_BYTES;
        else if (p->controller)
            mcfec_controller_note_sent(p->controller, packet.data, packet.bytes, packet.time_ns);
        for (size_t i = 0; i < p->adaptive_sim->receivers; i++)
            sim_receiver_hear(&p->listeners[i], &p->sim_sender, &packet);
    }
    step(p);
}

const char *adaptive_sim_run(const adaptive_sim *t)
{
    simulation p = { .adaptive_sim = t };
    const char *fault = open_all(&p);

    if (!fault)
        send_all(&p);
    for (size_t i = 0; p.listeners && i < t->receivers; i++) {
        fault = fault ? fault : p.listeners[i].fault;
        mcfec_reporter_free(p.listeners[i].reporter);
        sim_receiver_close(&p.listeners[i]);
    }
    free(p.listeners);
    mcfec_controller_free(p.controller);
    sim_sender_close(&p.sim_sender);
    return fault;
}
