/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The numbers of MB2-C (3GPP TS 29.468 clause 6). */
#pragma once

enum {
    VENDOR_3GPP = 10415,
    MB2C_APPLICATION = 16777335,
    MB2C_PORT = 3868,
    /* Of TMGIs or of bearers in one request, so that the answer stays under 64 KiB */
    MB2C_MAX_ITEMS = 256,
};

typedef enum Command {
    COMMAND_ACTION = 8388662,
    COMMAND_NOTIFICATION = 8388663,
} Command;

typedef enum Indication {
    INDICATION_START,
    INDICATION_STOP,
    INDICATION_UPDATE,
} Indication;

/* Clause 6.5.2.2 */
enum {
    FEATURE_LIST_ID = 1,
    FEATURE_HEARTBEAT = 1 << 0,
    FEATURE_CELL_LIST = 1 << 1,
    FEATURE_FEC = 1 << 3,
    OUR_FEATURES = FEATURE_HEARTBEAT | FEATURE_CELL_LIST | FEATURE_FEC,
};

/* In every result */
#define RESULT_SUCCESS 1U

enum {
    ALLOCATION_REJECTED = 1 << 1,
    ALLOCATION_NO_RESOURCES = 1 << 2,
    ALLOCATION_UNKNOWN_TMGI = 1 << 3,
    ALLOCATION_TOO_MANY = 1 << 4,
    ALLOCATION_SYSTEM_ERROR = 1 << 5,
};

enum {
    DEALLOCATION_REJECTED = 1 << 1,
    DEALLOCATION_UNKNOWN_TMGI = 1 << 2,
    DEALLOCATION_SYSTEM_ERROR = 1 << 3,
};

enum {
    BEARER_REJECTED = 1 << 1,
    BEARER_NO_RESOURCES = 1 << 2,
    BEARER_UNKNOWN_TMGI = 1 << 3,
    BEARER_TMGI_NOT_IN_USE = 1 << 4,
    BEARER_OVERLAPS = 1 << 5,
    BEARER_UNKNOWN_FLOW = 1 << 6,
    BEARER_QOS_REJECTED = 1 << 7,
    BEARER_UNKNOWN_AREA = 1 << 8,
    BEARER_BAD_START_TIME = 1 << 10,
    BEARER_BAD_COMBINATION = 1 << 11,
    BEARER_SYSTEM_ERROR = 1 << 12,
};

enum {
    FEC_REJECTED = 1 << 2,
    FEC_NO_RESOURCES = 1 << 3,
    FEC_UNKNOWN_CONFIGURATION = 1 << 4,
    FEC_INVALID_SDP = 1 << 5,
    FEC_SYSTEM_ERROR = 1 << 6,
    ROHC_UNKNOWN_PROFILE = 1 << 4,
};

enum {
    EVENT_TERMINATED = 1 << 0,
    EVENT_ON_USER_PLANE = 1 << 2,
    DIAGNOSTIC_TMGI_EXPIRY = 0,
};
