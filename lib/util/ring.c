#include "util/ring.h"

#include <stdlib.h>
#include <string.h>

bool ring_reserve(ring *r, int64_t count, int64_t end)
{
    if (count <= r->capacity)
        return true;

    ring grown = { .item_bytes = r->item_bytes, .capacity = 1 };
    while (grown.capacity < count)
        grown.capacity *= 2;
    grown.items = calloc((size_t)grown.capacity, grown.item_bytes);
    if (!grown.items)
        return false;
    for (int64_t i = end - r->capacity; i < end; i++)
        memcpy(ring_at(&grown, i), ring_at(r, i), r->item_bytes);
    free(r->items);
    *r = grown;
    return true;
}

void ring_release(ring *r)
{
    free(r->items);
    *r = (ring){ .item_bytes = r->item_bytes };
}

void ring_write(const ring *r, int64_t index, size_t offset, const uint8_t *data, size_t bytes)
{
    const size_t total = (size_t)r->capacity * r->item_bytes;
    size_t at = (size_t)((uint8_t *)ring_at(r, index) - r->items) + offset;

    at -= at >= total ? total : 0;
    for (; bytes; at = 0) {
        const size_t part = bytes < total - at ? bytes : total - at;

        if (data) {
            memcpy(r->items + at, data, part);
            data += part;
        } else {
            memset(r->items + at, 0, part);
        }
        bytes -= part;
    }
}

void ring_read(const ring *r, int64_t index, uint8_t *data, size_t bytes)
{
    const uint8_t *from = ring_at(r, index);
    const size_t room = (size_t)r->capacity * r->item_bytes - (size_t)(from - r->items);
    const size_t part = bytes < room ? bytes : room;

    memcpy(data, from, part);
    memcpy(data + part, r->items, bytes - part);
}

bool buffer_reserve(buffer *b, size_t bytes)
{
    if (b->data && bytes <= b->capacity)
        return true;

    size_t capacity = 64;
    while (capacity < bytes)
        capacity *= 2;
    uint8_t *data = realloc(b->data, capacity);
    if (!data)
        return false;
    *b = (buffer){ data, capacity };
    return true;
}

void buffer_release(buffer *b)
{
    free(b->data);
    *b = (buffer){ 0 };
}
