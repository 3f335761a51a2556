/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Reads the input as steps: RTCP from one of a few hosts, RTP, and time. */
#include "fuzz.h"

#include <mcfec/feedback.h>
#include <string.h>

static void give(mcfec_controller *controller, mcfec_reporter *reporter, script *s, uint8_t step,
                 int64_t now_ns)
{
    const size_t wanted = script_take_length(s), left = (size_t)(s->end - s->at);
    const size_t bytes = wanted < left ? wanted : left;
    uint8_t *packet = malloc(bytes ? bytes : 1);

    REQUIRE(packet);
    memcpy(packet, s->at, bytes);
    s->at += bytes;
    mcfec_controller_push_rtcp(controller, &(uint8_t){ step & 3 }, 1, packet, bytes, now_ns);
    mcfec_reporter_push_rtcp(reporter, packet, bytes);
    mcfec_controller_note_sent(controller, packet, bytes, now_ns);
    if (step & 4)
        mcfec_reporter_note_arrival(reporter, packet, bytes);
    if (step & 8)
        mcfec_reporter_note_played(reporter, packet, bytes);
    free(packet);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t bytes)
{
    script s = { data, data + bytes };
    mcfec_controller_config config;
    mcfec_reporter_config reporting;
    uint8_t report[MCFEC_MAX_REPORT_BYTES];

    mcfec_controller_config_init(&config);
    mcfec_reporter_config_init(&reporting);
    reporting.needs_summary = false;

    mcfec_controller *controller = mcfec_controller_new(&config);
    mcfec_reporter *reporter = mcfec_reporter_new(&reporting);
    for (int64_t now_ns = 0; s.at < s.end;) {
        const uint8_t step = (uint8_t)script_take(&s, 1);
        mcfec_sender_config tx;

        now_ns += (step >> 4) * (step >> 4) * 20 * MCFEC_MS;
        give(controller, reporter, &s, step, now_ns);
        mcfec_controller_push_rtcp(controller, &step, 1, report,
                                   mcfec_reporter_pull(reporter, 1, now_ns, report), now_ns);
        mcfec_sender_config_init(&tx, MCFEC_RLC_GF256);
        tx.code_rate = 0.6;
        mcfec_controller_steer(controller, now_ns, &tx);
        REQUIRE(tx.code_rate > config.min_code_rate - 1e-9 &&
                tx.code_rate < config.max_code_rate + 1e-9);
    }
    mcfec_reporter_free(reporter);
    mcfec_controller_free(controller);
    return 0;
}
