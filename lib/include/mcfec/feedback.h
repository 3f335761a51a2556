/* SPDX-License-Identifier: LGPL-2.1-or-later */
#ifndef MCFEC_FEEDBACK_H
#define MCFEC_FEEDBACK_H

#include <mcfec/sender.h>

/**
 * SECTION:feedback
 * @title: Feedback
 * @short_description: Repair that follows the channel
 * @include: mcfec/feedback.h
 *
 * Each receiver has a reporter for each RTP flow, which writes RTCP XR: the packets that were lost
 * (RFC 3611), and that stayed lost (RFC 5725). The sender has one controller, which reads them and
 * sets the rate of repair. It also tells the reporters how many they are (RFC 5760), so that
 * together they keep to a bit rate.
 *
 * What these write goes at the end of a compound RTCP packet, and under SRTCP if there are keys.
 * Of an RTP packet they read only the first 12 bytes.
 */

#define MCFEC_MAX_REPORT_BYTES 1032
#define MCFEC_SUMMARY_BYTES 28

typedef struct mcfec_reporter mcfec_reporter;

/**
 * mcfec_reporter_config:
 * @seed: The seed of its timing, which must differ between receivers.
 * @report_bitrate: bit/s for all receivers together, as b=RR gives it in SDP.
 * @settle_ns: How long after a later packet one may still be played.
 * @block_bytes: The most for each of a report's blocks, from 16 to 512.
 * @needs_summary: It reports only while summaries come (RFC 5760 clause 7.4). Else nothing bounds a
 *     group.
 * @tells_post_repair: Whether a second block tells what stayed lost.
 */
typedef struct mcfec_reporter_config {
    uint64_t seed;
    uint64_t report_bitrate;
    int64_t settle_ns;
    unsigned int block_bytes;
    bool needs_summary;
    bool tells_post_repair;

    /*< private >*/
    uint8_t reserved[34]; /* must be zero */
} mcfec_reporter_config;

/**
 * mcfec_reporter_config_init:
 * @config: Gets the defaults.
 *
 * Always start from these.
 */
MCFEC_API void mcfec_reporter_config_init(mcfec_reporter_config *config);

/**
 * mcfec_reporter_new:
 * @config: The settings.
 *
 * Returns: A reporter, or %NULL if the settings are wrong or memory is short.
 */
MCFEC_API mcfec_reporter *mcfec_reporter_new(const mcfec_reporter_config *config);

/**
 * mcfec_reporter_free:
 * @reporter: A reporter, or %NULL.
 */
MCFEC_API void mcfec_reporter_free(mcfec_reporter *reporter);

/**
 * mcfec_reporter_note_arrival:
 * @reporter: A reporter.
 * @rtp: An RTP packet as it comes off the network.
 * @bytes: Its length.
 */
MCFEC_API void mcfec_reporter_note_arrival(mcfec_reporter *reporter, const uint8_t *rtp,
                                           size_t bytes);

/**
 * mcfec_reporter_note_played:
 * @reporter: A reporter.
 * @rtp: An RTP packet that is played, whether it came or was recovered.
 * @bytes: Its length.
 *
 * Reports are on the SSRC that was played last.
 */
MCFEC_API void mcfec_reporter_note_played(mcfec_reporter *reporter, const uint8_t *rtp,
                                          size_t bytes);

/**
 * mcfec_reporter_push_rtcp:
 * @reporter: A reporter.
 * @rtcp: The sender's compound RTCP, which may have the controller's summary.
 * @bytes: Its length.
 */
MCFEC_API void mcfec_reporter_push_rtcp(mcfec_reporter *reporter, const uint8_t *rtcp,
                                        size_t bytes);

/**
 * mcfec_reporter_pull:
 * @reporter: A reporter.
 * @own_ssrc: The receiver's SSRC.
 * @now_ns: The time.
 * @report: Gets an XR packet.
 *
 * Call it about once a second, or more.
 *
 * Returns: The length of a report that is due, or 0.
 */
MCFEC_API size_t mcfec_reporter_pull(mcfec_reporter *reporter, uint32_t own_ssrc, int64_t now_ns,
                                     uint8_t report[MCFEC_MAX_REPORT_BYTES]);

typedef struct mcfec_controller mcfec_controller;

/**
 * mcfec_controller_config:
 * @target_loss: The share of packets that may stay lost.
 * @coverage: The share of the hosts for which that is to hold.
 * @min_code_rate: The ceiling of repair. It yields to a planned rate that is lower.
 * @max_code_rate: The floor of repair. It yields to a planned rate that is higher.
 * @report_bitrate: As the reporters have it.
 * @quorum: Repair goes below the planned rate only while so many hosts report. With 2, one that
 *     lies cannot speak for those that are silent.
 */
typedef struct mcfec_controller_config {
    double target_loss;
    double coverage;
    double min_code_rate, max_code_rate;
    uint64_t report_bitrate;
    unsigned int quorum;

    /*< private >*/
    uint32_t reserved[9]; /* must be zero */
} mcfec_controller_config;

/**
 * mcfec_controller_stats:
 * @reports: Reports that were used.
 * @invalid: RTCP that was malformed, or on packets that were not sent.
 * @excess: Reports that were more than their host's share.
 * @hosts: Hosts that have reported lately.
 * @group_size: How many reporters there seem to be.
 * @missing_hosts: How many more the quorum needs, once those that report have done so for a while.
 */
typedef struct mcfec_controller_stats {
    uint64_t reports;
    uint64_t invalid;
    uint64_t excess;
    uint64_t hosts;
    uint64_t group_size;
    uint64_t missing_hosts;
} mcfec_controller_stats;

/**
 * mcfec_controller_config_init:
 * @config: Gets the defaults.
 *
 * Always start from these.
 */
MCFEC_API void mcfec_controller_config_init(mcfec_controller_config *config);

/**
 * mcfec_controller_config_check:
 * @config: The settings.
 *
 * Returns: %NULL, or a static sentence that says what is wrong.
 */
MCFEC_API const char *mcfec_controller_config_check(const mcfec_controller_config *config);

/**
 * mcfec_controller_new:
 * @config: The settings.
 *
 * Returns: A controller, or %NULL if the settings are wrong or memory is short.
 */
MCFEC_API mcfec_controller *mcfec_controller_new(const mcfec_controller_config *config);

/**
 * mcfec_controller_free:
 * @controller: A controller, or %NULL.
 */
MCFEC_API void mcfec_controller_free(mcfec_controller *controller);

/**
 * mcfec_controller_note_sent:
 * @controller: A controller.
 * @rtp: A packet that the sender protects. Give it each one.
 * @bytes: Its whole length.
 * @now_ns: The time.
 */
MCFEC_API void mcfec_controller_note_sent(mcfec_controller *controller, const uint8_t *rtp,
                                          size_t bytes, int64_t now_ns);

/**
 * mcfec_controller_push_rtcp:
 * @controller: A controller.
 * @host: A receiver's IP address.
 * @host_bytes: 4 or 16.
 * @rtcp: Its compound RTCP.
 * @bytes: Its length.
 * @now_ns: The time.
 *
 * A host, or an IPv6 /64, counts once however many SSRCs it has.
 */
MCFEC_API void mcfec_controller_push_rtcp(mcfec_controller *controller, const uint8_t *host,
                                          size_t host_bytes, const uint8_t *rtcp, size_t bytes,
                                          int64_t now_ns);

/**
 * mcfec_controller_steer:
 * @controller: A controller.
 * @now_ns: The time.
 * @config: The sender's settings as they were planned. It changes their code rate and, if they have
 *     a bitrate, may lower that of repair.
 *
 * Call it a few times a second.
 */
MCFEC_API void mcfec_controller_steer(mcfec_controller *controller, int64_t now_ns,
                                      mcfec_sender_config *config);

/**
 * mcfec_controller_summarize:
 * @controller: A controller.
 * @own_ssrc: The sender's SSRC.
 * @media_ssrc: The flow's.
 * @ntp_time: The time of day.
 * @summary: Gets an RSI packet.
 *
 * Send a summary on each flow about once a second.
 */
MCFEC_API void mcfec_controller_summarize(const mcfec_controller *controller, uint32_t own_ssrc,
                                          uint32_t media_ssrc, uint64_t ntp_time,
                                          uint8_t summary[MCFEC_SUMMARY_BYTES]);

/**
 * mcfec_controller_get_stats:
 * @c: A controller.
 *
 * Returns: Its own counters, which stay current for its life.
 */
MCFEC_API const mcfec_controller_stats *mcfec_controller_get_stats(const mcfec_controller *c);

#endif
