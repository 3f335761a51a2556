/* SPDX-License-Identifier: LGPL-2.1-or-later */
#ifndef MCFEC_COMMON_H
#define MCFEC_COMMON_H

#include <mcfec/version.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/**
 * SECTION:common
 * @title: Common types
 * @short_description: What senders, receivers and channels share
 * @include: mcfec/common.h
 *
 * The library does no I/O and reads no clock. Times are nanoseconds from any origin, between 0
 * and MCFEC_MAX_TIME_NS; one that goes backwards counts as the latest so far. Objects share only
 * constants, and each is for one thread at a time.
 */

#ifdef __cplusplus
#define MCFEC_API extern "C" __attribute__((visibility("default")))
#else
#define MCFEC_API __attribute__((visibility("default")))
#endif

#define MCFEC_MS INT64_C(1000000)
#define MCFEC_MAX_TIME_NS (INT64_MAX / 2)

/**
 * MCFEC_NEVER:
 *
 * As a result: nothing is pending. As an argument to a pull function: the stream has ended.
 */
#define MCFEC_NEVER INT64_MAX

#define MCFEC_MAX_PACKET_BYTES 65000
#define MCFEC_MAX_TRAILER_BYTES 8
#define MCFEC_INBAND_HEADER_BYTES 16
#define MCFEC_MIN_SYMBOL_BYTES 4
#define MCFEC_MAX_SYMBOL_BYTES 65003
#define MCFEC_MAX_WINDOW_SYMBOLS 4095
#define MCFEC_MAX_LATENCY_NS (60000 * MCFEC_MS)
#define MCFEC_MAX_BITRATE UINT64_C(10000000000)
#define MCFEC_MIN_CODE_RATE 0.01

/**
 * MCFEC_IP_UDP_BYTES:
 *
 * IPv4 and UDP, which every bitrate counts for each packet.
 */
#define MCFEC_IP_UDP_BYTES 28

/**
 * mcfec_status:
 * @MCFEC_OK: Success.
 * @MCFEC_INVALID: The packet or the settings are wrong.
 * @MCFEC_NO_MEMORY: Memory is short.
 * @MCFEC_DUPLICATE: The packet has come before.
 * @MCFEC_LATE: The packet has missed its turn.
 */
typedef enum mcfec_status {
    MCFEC_OK = 0,
    MCFEC_INVALID = -1,
    MCFEC_NO_MEMORY = -2,
    MCFEC_DUPLICATE = -3,
    MCFEC_LATE = -4,
} mcfec_status;

/**
 * mcfec_scheme:
 * @MCFEC_RLC_GF256: RFC 8681, FEC Encoding ID 10.
 * @MCFEC_RLC_GF16: m = 4 of 3GPP TR 26.881: outside the RFC.
 * @MCFEC_RLC_GF2: RFC 8681, FEC Encoding ID 9.
 * @MCFEC_REED_SOLOMON: RFC 6865, FEC Encoding ID 8.
 * @MCFEC_RAPTOR: RFC 6681, FEC Encoding ID 1.
 * @MCFEC_RAPTORQ: RFC 6681, FEC Encoding ID 2.
 */
typedef enum mcfec_scheme {
    MCFEC_RLC_GF256,
    MCFEC_RLC_GF16,
    MCFEC_RLC_GF2,
    MCFEC_REED_SOLOMON,
    MCFEC_RAPTOR,
    MCFEC_RAPTORQ,
} mcfec_scheme;

/**
 * mcfec_framing:
 * @MCFEC_FRAMING_TRAILER: By a payload ID that is appended to each (RFC 6363).
 * @MCFEC_FRAMING_RTP: By their RTP sequence numbers, so they go out as they came. The Raptor codes
 *     follow RFC 6681 clause 8 and RFC 6682, for one flow. For RLC it is our own extension.
 * @MCFEC_FRAMING_INBAND: Likewise, and repair is RTP in the same stream, which tells the receiver
 *     all that it needs. It is our own format, for one flow under %MCFEC_RLC_GF256.
 *
 * How repair finds the source packets that it is for.
 */
typedef enum mcfec_framing {
    MCFEC_FRAMING_TRAILER,
    MCFEC_FRAMING_RTP,
    MCFEC_FRAMING_INBAND,
} mcfec_framing;

/**
 * MCFEC_DEFAULT_KMAX:
 * @scheme: Raptor or RaptorQ.
 *
 * For the Raptor codes with MCFEC_FRAMING_RTP. Raptor's Kmax is the largest that RFC 6681 clause
 * 7.4 allows, and RaptorQ's is the K' next to that.
 */
#define MCFEC_DEFAULT_KMAX(scheme) ((scheme) == MCFEC_RAPTORQ ? 1285U : 1281U)
#define MCFEC_REPAIR_CLOCK_RATE 90000

/**
 * mcfec_packet:
 * @data: Its bytes.
 * @bytes: How many there are.
 * @time_ns: Its time.
 * @tag: What a received packet was pushed with.
 * @flow: Its flow's ID.
 * @recovered: Whether it was rebuilt from repair.
 */
typedef struct mcfec_packet {
    const uint8_t *data;
    size_t bytes;
    int64_t time_ns;
    void *tag;
    uint8_t flow;
    bool recovered;
} mcfec_packet;

/**
 * mcfec_version:
 *
 * Returns: %MCFEC_VERSION of the library that is running.
 */
MCFEC_API const char *mcfec_version(void);

/**
 * mcfec_abi:
 *
 * Returns: %MCFEC_ABI of the library that is running.
 */
MCFEC_API unsigned int mcfec_abi(void);

/**
 * mcfec_trailer_bytes:
 * @scheme: A code.
 *
 * Returns: What it appends to each source packet, with %MCFEC_FRAMING_TRAILER.
 */
MCFEC_API size_t mcfec_trailer_bytes(mcfec_scheme scheme);

/**
 * mcfec_cpu_level:
 *
 * The environment variable MCFEC_CPU forces a level.
 *
 * Returns: The instruction set that new objects use.
 */
MCFEC_API const char *mcfec_cpu_level(void);

#endif
