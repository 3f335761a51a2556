#include "rs/rs.h"

#include <string.h>

enum {
    ORDER = 255
};

static uint8_t point_of(unsigned esi)
{
    return esi ? gf256_tables.exp[esi - 1] : 0;
}

/* The table has 0 as the log of 0, so a point's distance to itself drops out. */
static unsigned log_distances(const rs_basis *basis, uint8_t point)
{
    unsigned sum = 0;

    for (unsigned i = 0; i < basis->k; i++)
        sum += gf256_tables.log[point ^ basis->points[i]];
    return sum % ORDER;
}

void rs_set_basis(rs_basis *basis, unsigned k, const uint8_t *const *symbols, const uint16_t *esis)
{
    bool same_points = basis->k == k;

    basis->k = k;
    memcpy(basis->symbols, symbols, k * sizeof(*symbols));
    for (unsigned i = 0; i < k; i++) {
        same_points &= basis->points[i] == point_of(esis[i]);
        basis->points[i] = point_of(esis[i]);
    }
    for (unsigned i = 0; i < k && !same_points; i++)
        basis->log_spread[i] = (uint8_t)log_distances(basis, basis->points[i]);
}

void rs_make_symbol(const gf_field *field, const rs_basis *basis, unsigned esi, uint8_t *symbol,
                    size_t bytes)
{
    const uint8_t point = point_of(esi);
    const uint8_t *own = memchr(basis->points, point, basis->k);
    uint8_t coefs[RS_MAX_SYMBOLS];

    if (own) {
        memmove(symbol, basis->symbols[own - basis->points], bytes);
        return;
    }

    const unsigned log_all = log_distances(basis, point) + 2 * ORDER;
    for (unsigned i = 0; i < basis->k; i++) {
        const unsigned log_own = gf256_tables.log[point ^ basis->points[i]] + basis->log_spread[i];

        coefs[i] = gf256_tables.exp[(log_all - log_own) % ORDER];
    }
    gf_dot(field, symbol, basis->symbols, coefs, basis->k, bytes);
}
