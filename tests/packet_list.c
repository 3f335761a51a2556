/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "packet_list.h"

#include "util/random.h"
#include "util/util.h"

#define KEY_MARK " key"

enum {
    RTP_HEADER_BYTES = 12,
    FULL_BYTES = 1400,
    FRAMES_PER_SECOND = 30,
    KEY_FRAME_INTERVAL = 60,
    NOISE_BYTES = 1 << 16,
};

static packet_list *packet_list_new(void)
{
    packet_list *list = g_new0(packet_list, 1);

    list->packets = g_array_new(FALSE, FALSE, sizeof(listed_packet));
    return list;
}

static void add(packet_list *list, int64_t time_ns, int64_t bytes)
{
    const listed_packet packet = { time_ns,
                                   clamp64(bytes, RTP_HEADER_BYTES, MCFEC_MAX_PACKET_BYTES),
                                   false };

    g_array_append_val(list->packets, packet);
    list->loop_ns = time_ns + SECOND_NS / FRAMES_PER_SECOND;
}

packet_list *packet_list_load(const char *path)
{
    packet_list *list = packet_list_new();
    g_autoptr(GError) error = NULL;
    g_autofree char *text = NULL;

    if (!g_file_get_contents(path, &text, NULL, &error))
        g_error("%s", error->message);
    for (char *at = text, *end;; at = end) {
        const int64_t time_us = g_ascii_strtoll(at, &end, 10);

        if (end == at)
            break;
        add(list, time_us * 1000, g_ascii_strtoll(end, &end, 10));
        if (g_str_has_prefix(end, KEY_MARK)) {
            g_array_index(list->packets, listed_packet, list->packets->len - 1).begins_key_frame =
                true;
            end += strlen(KEY_MARK);
        }
    }
    if (!list->packets->len)
        g_error("%s has no packets", path);
    return list;
}

packet_list *packet_list_video(uint64_t bitrate, size_t key_frame_bytes)
{
    const int64_t rest_bytes =
        (int64_t)bitrate / 8 * KEY_FRAME_INTERVAL / FRAMES_PER_SECOND - (int64_t)key_frame_bytes;
    const int64_t mean_bytes = rest_bytes / (KEY_FRAME_INTERVAL - 1);
    packet_list *list = packet_list_new();

    for (int64_t frame = 0; frame < KEY_FRAME_INTERVAL; frame++) {
        int64_t left = frame ? (int64_t)((double)mean_bytes * (0.75 + random_unit(1, frame) / 2))
                             : (int64_t)key_frame_bytes;

        for (; left > 0; left -= FULL_BYTES)
            add(list, frame * SECOND_NS / FRAMES_PER_SECOND, min64(left, FULL_BYTES));
    }
    return list;
}

void packet_list_free(packet_list *list)
{
    g_array_unref(list->packets);
    g_free(list);
}

listed_packet packet_list_at(const packet_list *list, uint64_t number)
{
    listed_packet packet = g_array_index(list->packets, listed_packet, number % list->packets->len);

    packet.time_ns += (int64_t)(number / list->packets->len) * list->loop_ns;
    return packet;
}

uint32_t packet_list_count(const packet_list *list, int64_t until_ns)
{
    uint32_t count = (uint32_t)(until_ns / list->loop_ns * list->packets->len);

    while (packet_list_at(list, count).time_ns < until_ns)
        count++;
    return count;
}

static const uint8_t *payload_of(uint32_t number)
{
    static uint8_t noise[NOISE_BYTES + MCFEC_MAX_PACKET_BYTES];
    static bool filled;

    for (size_t i = 0; !filled && i < sizeof(noise); i++)
        noise[i] = (uint8_t)random_bits(2, i);
    filled = true;
    return noise + random_bits(3, number) % NOISE_BYTES;
}

/* The timestamp is the whole number. The SMPTE encoder takes no SSRC but 0. */
static void write_header(uint8_t *to, uint32_t number)
{
    write_be(to, 2, 0x8060);
    write_be(to + 2, 2, number);
    write_be(to + 4, 4, number);
    write_be(to + 8, 4, 0);
}

size_t packet_list_write(const packet_list *list, uint32_t number, uint8_t *to)
{
    const size_t bytes = packet_list_at(list, number).bytes;

    write_header(to, number);
    memcpy(to + RTP_HEADER_BYTES, payload_of(number), bytes - RTP_HEADER_BYTES);
    return bytes;
}

int64_t packet_list_identify(const packet_list *list, const uint8_t *data, size_t bytes)
{
    const uint32_t number = bytes >= RTP_HEADER_BYTES ? read_be(data + 4, 4) : 0;
    uint8_t header[RTP_HEADER_BYTES];

    write_header(header, number);
    if (bytes != packet_list_at(list, number).bytes || memcmp(data, header, sizeof(header)) != 0 ||
        memcmp(data + sizeof(header), payload_of(number), bytes - sizeof(header)) != 0)
        return -1;
    return number;
}
