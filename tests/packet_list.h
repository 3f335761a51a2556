/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The times and lengths of a stream's packets, looped, with bytes that say which packet is which.
 */
#pragma once

#include <glib.h>
#include <mcfec/common.h>

typedef struct listed_packet {
    int64_t time_ns;
    size_t bytes;
    bool begins_key_frame;
} listed_packet;

typedef struct packet_list {
    GArray *packets;
    int64_t loop_ns;
} packet_list;

/* Each line of the file has a time in microseconds and a length, and may end with " key". */
packet_list *packet_list_load(const char *path);

/* 30 frames a second in packets of 1,400 bytes, with a key frame in 60. */
packet_list *packet_list_video(uint64_t bitrate, size_t key_frame_bytes);

void packet_list_free(packet_list *list);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(packet_list, packet_list_free)

listed_packet packet_list_at(const packet_list *list, uint64_t number);

/* How many packets are sent before this time. */
uint32_t packet_list_count(const packet_list *list, int64_t until_ns);

/* Writes an RTP packet, and returns its length. */
size_t packet_list_write(const packet_list *list, uint32_t number, uint8_t *to);

/* The number of the packet that has just these bytes, or -1. */
int64_t packet_list_identify(const packet_list *list, const uint8_t *data, size_t bytes);
