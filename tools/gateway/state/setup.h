/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What is asked of one FEC instance (3GPP TR 26.881 clause 5.2). */
#pragma once

#include "common/cli/scheme.h"
#include "gateway/address.h"

enum {
    SETUP_MAX_FLOWS = 256,
    SETUP_MAX_SOURCES = 64,
    SETUP_MIN_BITRATE = 1000,
    SETUP_MAX_BITRATE = 100000000,
    SETUP_BLOCK_HEADER_BYTES = 6,
    SETUP_MAX_AREAS = 256,
    SETUP_SYNC_PERIOD_MS = 40,
    SETUP_MAX_SYNC_MS = 10000,
    SETUP_MAX_NAME_BYTES = 64,
    SETUP_KEEPS_DSCP = -1,
};

/* In an instance that repairs, each port of the session has one. Its ID is then its flow's index
 * among the session's source flows or repair flows, and its destination may have no port. */
typedef struct Route {
    guint8 id;
    gboolean is_repair;
    guint source_index; /* in the setup's `media`, while it has that */
    Address ingest;     /* with no port until the gateway has chosen one */
    Address destination;
    /* Where the RTCP that comes to the port above `ingest` goes, or with no port, nowhere */
    Address rtcp_destination;
} Route;

/* What may change while an instance runs. Only one of the first three is not 0. */
typedef struct Rate {
    guint max_bitrate, repair_bitrate;
    double code_rate;
    gboolean enabled;
} Rate;

/* Repair that follows the reports of receivers, up to the rate's. */
typedef struct Adaptive {
    gboolean is_on;
    guint target_loss_ppm, coverage_percent, min_repair_percent, quorum;
} Adaptive;

typedef struct Sync {
    Address to; /* with no port for plain UDP */
    guint period_ms;
    guint delay_ms;      /* from a sequence's end to its time on the air */
    gboolean is_aligned; /* voice, by a pacer */
} Sync;

/* An instance that MB2-C has set up. All its flows come through one tunnel. */
typedef struct Bearer {
    guint flow_id; /* from 1 */
    Address ingest;
    guint qci, guaranteed_bitrate;
    guint area_count;
    guint16 areas[SETUP_MAX_AREAS];
} Bearer;

typedef struct Setup {
    char id[17], tmgi[13];
    char name[SETUP_MAX_NAME_BYTES + 1];
    /* Of one that the settings file declares: a digest of what cannot change while it runs */
    char declaration[17];
    Address ingest;      /* as a request chose it for the first flow, or with no port */
    gboolean repairs;    /* it takes FEC off, and has no scheme */
    int dscp;            /* or SETUP_KEEPS_DSCP */
    guint32 repair_ssrc; /* in band */
    Bearer bearer;
    Sync sync;
    const Scheme *scheme; /* or NULL if the flows only pass */
    mcfec_framing framing;
    McfecDialect dialect; /* of the SDP that it writes */
    guint latency_ms, symbol_bytes, mtu_bytes, ttl;
    guint repair_window_ms;             /* a long one, or 0 */
    guint kmax, payload_type;           /* for the Raptor codes */
    gboolean size_is_open, mtu_is_open; /* until the media has been read */
    guint64 media_bitrate;              /* as a request's SDP gives it, or 0 */
    Rate rate;
    Adaptive adaptive;
    Address repair;
    GArray *routes;     /* on a bearer, only those under FEC */
    GPtrArray *sources; /* the ranges that may send, or none for any */
    char *sdp;          /* for receivers, without its keys */
    char *source_sdp;   /* likewise, of the session that it repairs; or NULL for a stream in band */
    char
        *stored; /* as the state file has it, once that is known. Whoever changes it clears this. */
    Address source;      /* what its packets will come from, if a request needs that known */
    McfecSession *media; /* a request's SDP with its keys, until the instance is set up */
    GPtrArray *warnings; /* about a request's SDP */
} Setup;

Setup *setup_new(void);
Setup *setup_copy(const Setup *setup);
void setup_free(Setup *setup);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Setup, setup_free)

static inline gboolean setup_is_bearer(const Setup *setup)
{
    return setup->bearer.flow_id != 0;
}

static inline gboolean setup_has_sync(const Setup *setup)
{
    return setup->sync.to.port != 0;
}

/* Returns NULL, or what is wrong with a period or a delay. */
const char *sync_check_times(const Sync *sync);

/* Aligns one voice under Reed-Solomon to the periods of SYNC, if the budget has room for a block.
 */
void setup_choose_alignment(Setup *setup, gboolean is_one_voice);

/* Adds FEC to `media`, and keeps the result as `sdp`. Returns it with its keys. Once the flows have
 * ports, it says where reports are to go. */
char *setup_write_sdp(Setup *setup, GError **error);

gboolean setup_joins_a_group(const Setup *setup);
gboolean setup_carries_rtcp(const Setup *setup);
void setup_drop_fec(Setup *setup);
void setup_drop_rtcp(Setup *setup, guint route, const char *cause);

/* Whether one sender of the library can serve both. */
gboolean setup_has_same_code(const Setup *a, const Setup *b);

/* For the Raptor codes. */
guint64 setup_most_block_bytes(const Setup *setup);

/* Gives a setup that named no symbol size one for its media. */
void setup_choose_symbol_size(Setup *setup);

/* A guess at the repair's bit/s. The media is taken to have as much, if nothing says. */
static inline guint setup_repair_bitrate(const Setup *setup)
{
    return MAX(setup->rate.max_bitrate / 2, setup->rate.repair_bitrate);
}

static inline guint64 setup_media_bitrate(const Setup *setup)
{
    return MAX(setup->media_bitrate, setup_repair_bitrate(setup));
}

static inline McfecCode setup_code(const Setup *setup)
{
    return (McfecCode){ setup->scheme->code, setup->framing };
}

mcfec_sender_config setup_sender_config(const Setup *setup);

static inline Route *setup_route(const Setup *setup, guint flow)
{
    return &g_array_index(setup->routes, Route, flow);
}

static inline guint setup_destination_count(const Setup *setup)
{
    return setup->routes->len + (setup->scheme != NULL);
}

/* The flows' destinations, and at the index past them the repair flow's. */
static inline const Address *setup_destination(const Setup *setup, guint index)
{
    return index < setup->routes->len ? &setup_route(setup, index)->destination : &setup->repair;
}
