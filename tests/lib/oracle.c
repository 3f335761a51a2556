#include "oracle.h"

#include "rlc/code.h"

#include <string.h>

unsigned plain_multiply(unsigned a, unsigned b, unsigned m)
{
    const unsigned modulus = m == 8 ? 0x11d : m == 4 ? 0x13 : 0x3;
    unsigned product = 0;

    for (; b; b >>= 1, a = a << 1 & 1U << m ? a << 1 ^ modulus : a << 1)
        product ^= b & 1 ? a : 0;
    return product;
}

/* Gauss-Jordan without division. Then a row with one term determines that term. */
static void find_determined(GPtrArray *rows, size_t width, unsigned m, bool *known)
{
    unsigned rank = 0;

    for (size_t c = 0; c < width; c++) {
        unsigned r = rank;

        while (r < rows->len && !((uint8_t *)rows->pdata[r])[c])
            r++;
        if (r == rows->len)
            continue;

        uint8_t *pivot = rows->pdata[r];
        rows->pdata[r] = rows->pdata[rank];
        rows->pdata[rank++] = pivot;
        for (r = 0; r < rows->len; r++) {
            uint8_t *row = rows->pdata[r];
            const unsigned factor = row[c];

            for (size_t x = 0; factor && row != pivot && x < width; x++)
                if (row[x] | pivot[x])
                    row[x] =
                        plain_multiply(pivot[c], row[x], m) ^ plain_multiply(factor, pivot[x], m);
        }
    }
    for (unsigned r = 0; r < rank; r++) {
        size_t terms = 0, last = 0;

        for (size_t x = 0; x < width; x++) {
            terms += ((uint8_t *)rows->pdata[r])[x] != 0;
            last = ((uint8_t *)rows->pdata[r])[x] ? x : last;
        }
        known[last] |= terms == 1;
    }
}

static void add_equations(const scenario *s, const wire_packet *p, GPtrArray *rows, size_t width,
                          const bool *known, bool *starts)
{
    g_autofree rlc_code *code = g_new(rlc_code, 1);
    rlc_equation eq = { .key = p->data[0] << 8 | p->data[1],
                        .density = p->data[2] >> 4,
                        .count = (p->data[2] & 15) << 8 | p->data[3],
                        .first = read_be(p->data + 4, 4) };

    rlc_code_init(code, s->tx.scheme, s->tx.symbol_bytes);
    starts[eq.first + eq.count] = true;
    starts[0] |= eq.first == 0;
    for (size_t at = 8; at < p->bytes; at += s->tx.symbol_bytes, eq.key++) {
        uint8_t *row = g_malloc0(width);

        rlc_make_coefs(code, &eq);
        for (unsigned i = 0; i < eq.count; i++)
            row[eq.first + i] = known[eq.first + i] ? 0 : code->coefs[i];
        g_ptr_array_add(rows, row);
    }
}

static void judge_rlc(const scenario *s, verdict *verdicts)
{
    const unsigned packets = s->sent->len, symbol_bytes = s->tx.symbol_bytes;
    g_autofree size_t *first = g_new0(size_t, packets + 1);

    for (unsigned i = 0; i < packets; i++)
        first[i + 1] =
            first[i] + (g_bytes_get_size(sent_at(s, (int)i)->payload) + 2) / symbol_bytes + 1;

    const size_t width = first[packets];
    g_autofree bool *known = g_new0(bool, width + 1);
    g_autofree bool *starts = g_new0(bool, width + 1);
    g_autoptr(GPtrArray) rows = g_ptr_array_new_with_free_func(g_free);
    for (unsigned i = 0; i < s->wire->len; i++) {
        const int source = wire_at(s, i)->source;

        if (source != REPAIR && !wire_at(s, i)->lost) {
            memset(known + first[source], true, first[source + 1] - first[source]);
            starts[first[source]] = true;
        }
    }
    for (unsigned i = 0; i < s->wire->len; i++)
        if (wire_at(s, i)->source == REPAIR && !wire_at(s, i)->lost)
            add_equations(s, wire_at(s, i), rows, width, known, starts);
    find_determined(rows, width, s->tx.scheme == MCFEC_RLC_GF16 ? 4 : 8, known);

    for (unsigned i = 0; i < packets; i++) {
        starts[first[i + 1]] |= starts[first[i]] && known[first[i]];
        if (!memchr(known + first[i], false, first[i + 1] - first[i]))
            verdicts[i] = starts[first[i]] ? DETERMINED : UNBOUNDED;
    }
}

verdict *oracle_judge(const scenario *s)
{
    verdict *verdicts = g_new0(verdict, s->sent->len);

    judge_rlc(s, verdicts);
    return verdicts;
}
