/* Repair that follows the channel. Each receiver has a reporter for each RTP flow, which writes
 * RTCP XR: the packets that were lost (RFC 3611), and that stayed lost (RFC 5725). The sender has
 * one controller, which reads them and sets the rate of repair. It also tells the reporters how
 * many they are (RFC 5760), so that together they keep to a bit rate.
 *
 * What these write goes at the end of a compound RTCP packet, and under SRTCP if there are keys. Of
 * an RTP packet they read only the first 12 bytes.
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#ifndef MCFEC_FEEDBACK_H
#define MCFEC_FEEDBACK_H

#include <mcfec/sender.h>

#define MCFEC_MAX_REPORT_BYTES 1032
#define MCFEC_SUMMARY_BYTES 28

typedef struct mcfec_reporter mcfec_reporter;

typedef struct mcfec_reporter_config {
    uint64_t seed;           /* of its timing, so it must differ between receivers */
    uint64_t report_bitrate; /* bit/s for all receivers together, as b=RR gives it in SDP */
    int64_t settle_ns;       /* how long after a later packet one may still be played */
    unsigned block_bytes;    /* the most for each of a report's blocks, from 16 to 512 */
    /* It reports only while summaries come (RFC 5760 clause 7.4). Else nothing bounds a group. */
    bool needs_summary;
    bool tells_post_repair; /* in a second block */

    uint8_t reserved[34]; /* must be zero */
} mcfec_reporter_config;

/* Fills in the defaults. Always start from these. */
MCFEC_API void mcfec_reporter_config_init(mcfec_reporter_config *config);

/* Returns NULL if a value is out of range or memory is short. */
MCFEC_API mcfec_reporter *mcfec_reporter_new(const mcfec_reporter_config *config);
MCFEC_API void mcfec_reporter_free(mcfec_reporter *reporter);

/* An RTP packet as it comes off the network; and one that is played, whether it came or was
 * recovered. Reports are on the SSRC that was played last. */
MCFEC_API void mcfec_reporter_note_arrival(mcfec_reporter *reporter, const uint8_t *rtp,
                                           size_t bytes);
MCFEC_API void mcfec_reporter_note_played(mcfec_reporter *reporter, const uint8_t *rtp,
                                          size_t bytes);

/* Takes the sender's compound RTCP, for the controller's summary in it. */
MCFEC_API void mcfec_reporter_push_rtcp(mcfec_reporter *reporter, const uint8_t *rtcp,
                                        size_t bytes);

/* Call it about once a second, or more. Returns the length of an XR packet that is due, or 0. */
MCFEC_API size_t mcfec_reporter_pull(mcfec_reporter *reporter, uint32_t own_ssrc, int64_t now_ns,
                                     uint8_t report[MCFEC_MAX_REPORT_BYTES]);

typedef struct mcfec_controller mcfec_controller;

typedef struct mcfec_controller_config {
    double target_loss; /* the share of packets that may stay lost */
    double coverage;    /* the share of the hosts for which that is to hold */
    /* The ceiling and the floor of repair. They yield to a planned rate that lies outside. */
    double min_code_rate, max_code_rate;
    uint64_t report_bitrate; /* as the reporters have it */
    /* Repair goes below the planned rate only while so many hosts report. With 2, one that lies
     * cannot speak for those that are silent. */
    unsigned quorum;

    uint32_t reserved[9]; /* must be zero */
} mcfec_controller_config;

typedef struct mcfec_controller_stats {
    uint64_t reports;    /* that were used */
    uint64_t invalid;    /* RTCP that was malformed, or on packets that were not sent */
    uint64_t excess;     /* reports that were more than their host's share */
    uint64_t hosts;      /* that have reported lately */
    uint64_t group_size; /* how many reporters there seem to be */
    /* How many more the quorum needs, once those that report have done so for a while. */
    uint64_t missing_hosts;
} mcfec_controller_stats;

/* Fills in the defaults. Always start from these. */
MCFEC_API void mcfec_controller_config_init(mcfec_controller_config *config);

/* Returns NULL, or a static sentence that says what is wrong. */
MCFEC_API const char *mcfec_controller_config_check(const mcfec_controller_config *config);

/* Returns NULL if the configuration is wrong or memory is short. */
MCFEC_API mcfec_controller *mcfec_controller_new(const mcfec_controller_config *config);
MCFEC_API void mcfec_controller_free(mcfec_controller *controller);

/* Each packet that the sender protects, with its whole length. */
MCFEC_API void mcfec_controller_note_sent(mcfec_controller *controller, const uint8_t *rtp,
                                          size_t bytes, int64_t now_ns);

/* Takes a receiver's compound RTCP. `host` is its IP address, of 4 or 16 bytes. A host, or an IPv6
 * /64, has one voice under however many SSRCs. */
MCFEC_API void mcfec_controller_push_rtcp(mcfec_controller *controller, const uint8_t *host,
                                          size_t host_bytes, const uint8_t *rtcp, size_t bytes,
                                          int64_t now_ns);

/* Call it a few times a second, with the sender's settings as they were planned. It changes their
 * code_rate and, if they have a bitrate, may lower their repair_bitrate. */
MCFEC_API void mcfec_controller_steer(mcfec_controller *controller, int64_t now_ns,
                                      mcfec_sender_config *config);

/* Writes an RSI packet, to be sent on each flow about once a second. */
MCFEC_API void mcfec_controller_summarize(const mcfec_controller *controller, uint32_t own_ssrc,
                                          uint32_t media_ssrc, uint64_t ntp_time,
                                          uint8_t summary[MCFEC_SUMMARY_BYTES]);

/* The counters are the controller's own, and stay current for its life. */
MCFEC_API const mcfec_controller_stats *mcfec_controller_get_stats(const mcfec_controller *c);

#endif
