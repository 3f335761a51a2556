/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "rlc/coefs.h"

#include "util/random.h"

#include <stdatomic.h>
#include <stdlib.h>

enum {
    FIELDS = 3
};

/* One key's terms over the widest window, of which a shorter one's are the first. They depend on no
 * stream and are written once, so all streams share them, and their place in the cache. */
typedef struct kept_key {
    size_t count;
    uint16_t places[]; /* and then as many coefficients */
} kept_key;

typedef _Atomic(kept_key *) kept_slot;

/* For each field, a slot for each key and density. A process allocates only those that it uses, and
 * keeps them until it ends. */
static _Atomic(kept_slot *) kept_slots[FIELDS];

void rlc_coefs_release(rlc_coefs *c)
{
    buffer_release(&c->draws);
    buffer_release(&c->coefs);
    buffer_release(&c->places);
}

/* At least `length` draws of this key. */
static const uint8_t *draws_of(rlc_coefs *c, uint16_t key, size_t length)
{
    if ((uint16_t)(key - c->first_key) >= GF_DRAW_KEYS || length > c->draw_length) {
        /* To spare, for the draws that are refused and for a window that grows. */
        length = (length + min64((int64_t)length / 8, 48) + 2 * GF_DRAW_STEP) & -GF_DRAW_STEP;
        if (!buffer_reserve(&c->draws, GF_DRAW_KEYS * length + GF_PICK_STEP))
            return NULL;
        c->kernels.draw(key, c->draws.data, length);
        memset(c->draws.data + GF_DRAW_KEYS * length, 0, GF_PICK_STEP);
        c->first_key = key;
        c->draw_length = length;
    }
    return c->draws.data + (uint16_t)(key - c->first_key) * c->draw_length;
}

/* The usual case: the coefficients are the draws that are not zero. */
static bool copy_nonzero(uint8_t *coefs, size_t count, const uint8_t *draws, const uint8_t *end)
{
    while (count <= (size_t)(end - draws)) {
        const uint8_t *zero = memchr(draws, 0, count);
        const size_t run = zero ? (size_t)(zero - draws) : count;

        memcpy(coefs, draws, run);
        if (!zero)
            return true;
        coefs += run;
        count -= run;
        draws = zero + 1;
    }
    return false;
}

/* A branch on a draw would mispredict. */
static bool copy_nonzero_nibbles(uint8_t *coefs, size_t count, const uint8_t *draws,
                                 const uint8_t *end)
{
    size_t i = 0;

    for (; i < count && draws < end; draws++)
        i += (coefs[i] = *draws & 15) != 0;
    return i == count;
}

static size_t pick(const rlc_coefs *c, const uint8_t *draws, size_t length, uint8_t density,
                   uint16_t *places)
{
    const size_t steps = (length + GF_PICK_STEP - 1) / GF_PICK_STEP;
    size_t count = c->kernels.pick(draws, steps * GF_PICK_STEP, density, places);

    while (count && places[count - 1] >= length)
        count--;
    return count;
}

/* One draw says whether a symbol is used and, if so, those after it give its coefficient. */
static bool sift_sparse(const rlc_coefs *c, const rlc_equation *eq, rlc_terms *terms,
                        const uint8_t *draws)
{
    const size_t length = c->draw_length, window = eq->count;
    const unsigned mask = (1U << c->m) - 1;
    uint16_t *places = terms->places;
    uint8_t *coefs = terms->coefs;
    const size_t picked = pick(c, draws, length, eq->density, places);
    size_t count = 0, next = 0, values = 0;

    for (size_t i = 0; i < picked; i++) {
        const size_t at = places[i];
        size_t value = at + 1;

        if (at < next)
            continue;
        if (at - values >= window)
            break;
        while (value < length && !(draws[value] & mask))
            value++;
        if (value == length)
            return false;
        places[count] = (uint16_t)(at - values);
        coefs[count++] = draws[value] & mask;
        values += value - at;
        next = value + 1;
    }
    terms->count = count;
    return window + values <= length;
}

/* Returns false if the draws run out. */
static bool sift(const rlc_coefs *c, const rlc_equation *eq, rlc_terms *terms, const uint8_t *draws)
{
    const uint8_t *end = draws + c->draw_length;

    if (c->m == 1) {
        terms->count = pick(c, draws, eq->count, eq->density, terms->places);
        memset(terms->coefs, 1, terms->count);
        return true;
    }
    if (terms->places)
        return sift_sparse(c, eq, terms, draws);
    return (c->m == 8 ? copy_nonzero : copy_nonzero_nibbles)(terms->coefs, eq->count, draws, end);
}

/* Puts a key's terms after those that the batch has used. There is room for the coefficients. */
static bool draw_terms(rlc_coefs *c, const rlc_equation *eq, size_t used, rlc_terms *terms)
{
    const bool sparse = eq->density < RLC_FULL_DENSITY;
    const size_t values = c->m > 1 && sparse ? eq->count * (eq->density + 1) / 16 : 0;

    for (size_t length = eq->count + values + values / 15;; length = c->draw_length + 1) {
        const uint8_t *draws = draws_of(c, eq->key, length);
        const size_t room = used + c->draw_length + 2 * GF_PICK_STEP;

        if (!draws || (sparse && !buffer_reserve(&c->places, room * sizeof(uint16_t))))
            return false;
        *terms = (rlc_terms){ eq->count, c->coefs.data + used,
                              sparse ? (uint16_t *)c->places.data + used : NULL };
        if (sift(c, eq, terms, draws))
            return true;
    }
}

static size_t count_before(const uint16_t *places, size_t count, size_t end)
{
    const uint16_t *low = places;

    for (; count > 1; count -= count / 2)
        low += low[count / 2] < end ? count / 2 : 0;
    return (size_t)(low - places) + (count && *low < end);
}

static kept_slot *slot_of(const rlc_coefs *c, const rlc_equation *eq)
{
    kept_slot *slots = kept_slots[c->m / 4], *none = NULL;

    if (!slots && (slots = calloc(RLC_KEPT_KEYS * RLC_KEPT_DENSITIES, sizeof(*slots))) &&
        !atomic_compare_exchange_strong(&kept_slots[c->m / 4], &none, slots)) {
        free((void *)slots);
        slots = none;
    }
    return slots ? &slots[eq->key * RLC_KEPT_DENSITIES + eq->density] : NULL;
}

/* Another thread may get there first. Returns NULL if memory is short. */
static const kept_key *keep(kept_slot *slot, const rlc_terms *terms)
{
    kept_key *kept = malloc(sizeof(*kept) + terms->count * (sizeof(uint16_t) + 1)), *none = NULL;

    if (!kept)
        return NULL;
    kept->count = terms->count;
    memcpy(kept->places, terms->places, terms->count * sizeof(uint16_t));
    memcpy(kept->places + terms->count, terms->coefs, terms->count);
    if (atomic_compare_exchange_strong(slot, &none, kept))
        return kept;
    free(kept);
    return none;
}

static bool recall_terms(rlc_coefs *c, const rlc_equation *eq, size_t used, rlc_terms *terms)
{
    const rlc_equation widest = { 0, MCFEC_MAX_WINDOW_SYMBOLS, eq->key, eq->density, 0 };
    kept_slot *slot = c->keeps_none ? NULL : slot_of(c, eq);
    const kept_key *kept = slot ? *slot : NULL;

    if (slot && !kept && draw_terms(c, &widest, used, terms))
        kept = keep(slot, terms);
    if (!kept)
        return draw_terms(c, eq, used, terms);

    const uint16_t *places = kept->places;
    const uint8_t *coefs = (const uint8_t *)(places + kept->count);
    const size_t count = count_before(places, kept->count, eq->count);
    if (!buffer_reserve(&c->places, (used + count) * sizeof(uint16_t)))
        return false;
    *terms =
        (rlc_terms){ count, memcpy(c->coefs.data + used, coefs, count),
                     memcpy((uint16_t *)c->places.data + used, places, count * sizeof(uint16_t)) };
    return true;
}

/* Symbols are in groups of `stride`, and a key takes one of each group. A round of `stride` keys
 * takes every symbol once, so none is missed by chance, and far fewer terms will do. The keys of a
 * round share its draws. */
static bool draw_round(rlc_coefs *c, const rlc_equation *eq, size_t groups)
{
    const rlc_round round = { eq->stride, eq->key / eq->stride, (uint32_t)eq->first / eq->stride,
                              groups };

    if (round.stride == c->round.stride && round.number == c->round.number &&
        round.first_group == c->round.first_group && groups <= c->round.groups)
        return true;
    if (!buffer_reserve(&c->draws, groups * (sizeof(uint16_t) + 1)))
        return false;

    uint16_t *shifts = (uint16_t *)c->draws.data;
    uint8_t *coefs = (uint8_t *)(shifts + groups);
    for (size_t i = 0; i < groups; i++) {
        const uint64_t bits = random_bits(round.number, round.first_group + i);

        shifts[i] = (uint16_t)((bits & UINT32_MAX) * round.stride >> 32 &
                               -rlc_lanes_of_stride(round.stride));
        coefs[i] = (uint8_t)(1 + ((bits >> 32) * UINT8_MAX >> 32));
    }
    c->round = round;
    return true;
}

static bool stride_terms(rlc_coefs *c, const rlc_equation *eq, size_t used, rlc_terms *terms)
{
    const unsigned stride = eq->stride, phase = eq->key % stride;
    const unsigned before = (uint32_t)eq->first % stride;
    const size_t groups = (before + eq->count + stride - 1) / stride;

    if (!draw_round(c, eq, groups) ||
        !buffer_reserve(&c->places, (used + groups) * sizeof(uint16_t)))
        return false;

    const uint16_t *shifts = (const uint16_t *)c->draws.data;
    /* Only the first and the last group can reach outside the window. */
    const size_t first = (shifts[0] + phase) % stride < before;
    uint16_t *places = (uint16_t *)c->places.data + used;
    size_t count = 0;

    for (size_t i = first; i < groups; i++) {
        const unsigned turned = shifts[i] + phase;

        places[count++] =
            (uint16_t)(i * stride + (turned < stride ? turned : turned - stride) - before);
    }
    count -= count && places[count - 1] >= eq->count;
    *terms = (rlc_terms){ count,
                          memcpy(c->coefs.data + used,
                                 (const uint8_t *)(shifts + c->round.groups) + first, count),
                          stride > 1 ? places : NULL };
    return true;
}

bool rlc_coefs_make(rlc_coefs *c, const rlc_equation *eq, size_t keys, rlc_terms *terms)
{
    rlc_equation one = *eq;
    size_t used = 0;

    /* The spare is for a key that is drawn further, to be kept. */
    if (!buffer_reserve(&c->coefs, keys * eq->count + MCFEC_MAX_WINDOW_SYMBOLS))
        return false;
    for (size_t k = 0; k < keys; used += terms[k++].count, one.key++) {
        const bool is_kept = one.key < RLC_KEPT_KEYS && one.density < RLC_KEPT_DENSITIES;

        if (c->m == 1 && eq->density == RLC_FULL_DENSITY)
            terms[k] = (rlc_terms){ eq->count, memset(c->coefs.data + used, 1, eq->count), NULL };
        else if (!(eq->stride ? stride_terms
                   : is_kept  ? recall_terms
                              : draw_terms)(c, &one, used, &terms[k]))
            return false;
    }
    /* The list of places may have moved as it grew. */
    for (size_t k = 0; k < keys && terms[k].places; k++)
        terms[k].places = (uint16_t *)c->places.data + (terms[k].coefs - c->coefs.data);
    return true;
}
