/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "sim/radio/link.h"

#include "util/decibel.h"
#include "util/util.h"

/* How many deviations a normal error passes one time in ten. */
#define DECILE 1.2816

enum {
    /* An MBSFN subframe has 12 symbols, less one for control and 18 elements for reference. */
    RESOURCE_ELEMENTS = 25 * (11 * 12 - 18),
    CRC_BITS = 24,
    MAX_CODE_BLOCK_BITS = 6144,

    /* A level is the exponent of a float and five bits more, from 2^-12 up. */
    LEVEL_SHIFT = 18,
    FIRST_LEVEL = (127 - 12) << 5,
    NOISE_POINTS = 64,
};

int link_block_bytes(int mcs)
{
    static const int bits[] = { 680,  904,   1096,  1416,  1800,  2216,  2600,  3112,  3496,
                                4008, 4392,  4968,  5736,  6456,  7224,  7736,  7992,  9144,
                                9912, 10680, 11448, 12576, 13536, 14112, 15264, 15840, 18336 };

    return bits[mcs - link_modulation(mcs)] / 8;
}

/* TS 36.212 clause 5.1.2: a block that is split has a CRC on each part too. */
static double code_rate_of(int mcs)
{
    const int bits = 8 * link_block_bytes(mcs) + CRC_BITS, room = MAX_CODE_BLOCK_BITS - CRC_BITS;
    const int parts = bits > MAX_CODE_BLOCK_BITS ? (bits + room - 1) / room : 0;

    return (bits + parts * CRC_BITS) / (RESOURCE_ELEMENTS * 2.0 * (link_modulation(mcs) + 1));
}

static int level_of(float sinr)
{
    uint32_t bits;

    memcpy(&bits, &sinr, sizeof(bits));
    return (int)clamp64((int64_t)(bits >> LEVEL_SHIFT) - FIRST_LEVEL, 0, LINK_LEVELS - 1);
}

static double middle_of(int level)
{
    const uint32_t bits = (uint32_t)(level + FIRST_LEVEL) << LEVEL_SHIFT | 1U << (LEVEL_SHIFT - 1);
    float sinr;

    memcpy(&sinr, &bits, sizeof(sinr));
    return sinr;
}

/* The bits of doubt that remain of one Gray-coded amplitude's label, given this much noise. */
static double doubt(int bits, int sent, double noise, double spacing)
{
    double all = 0, alike[3] = { 0 }, sum = 0;

    for (int other = 0; other < 1 << bits; other++) {
        const double likelihood = exp(-pow(noise + (sent - other) * spacing, 2) / 2);
        const int differing = (sent ^ sent >> 1) ^ (other ^ other >> 1);

        all += likelihood;
        for (int b = 0; b < bits; b++)
            alike[b] += differing >> b & 1 ? 0 : likelihood;
    }
    for (int b = 0; b < bits; b++)
        sum += log2(all / alike[b]);
    return sum;
}

/* The capacity of bit-interleaved QAM, which is two amplitudes of `bits` bits each. */
static double information_per_bit(int bits, double sinr)
{
    const int amplitudes = 1 << bits;
    const double spacing = sqrt(12 * sinr / (amplitudes * amplitudes - 1));
    double sum = 0, weights = 0;

    for (int point = 0; point < NOISE_POINTS; point++) {
        const double noise = 12.0 * (point + 0.5) / NOISE_POINTS - 6,
                     weight = exp(-noise * noise / 2);

        for (int sent = 0; sent < amplitudes; sent++) {
            sum += weight * doubt(bits, sent, noise, spacing);
            weights += weight;
        }
    }
    return 1 - sum / weights / bits;
}

static double db_for_information(const double *table, double information)
{
    int low = 0, high = LINK_LEVELS - 1;

    /* Past this, the table is flat and no MCS can tell. */
    information = fmin(information, 1 - 1e-6);
    while (high - low > 1)
        *(table[(low + high) / 2] < information ? &low : &high) = (low + high) / 2;

    const double share = fmax((information - table[low]) / (table[high] - table[low]), 0);
    return to_db(middle_of(low) + share * (middle_of(high) - middle_of(low)));
}

double link_required_db(const link_model *link, int modulation, double code_rate)
{
    return code_rate < 1
               ? db_for_information(link->information[modulation], code_rate) + link->config.gap_db
               : INFINITY;
}

static double normal_quantile(double share)
{
    double low = -6, high = 6;

    while (high - low > 1e-4)
        *(erfc(-(low + high) / 2 / sqrt(2)) / 2 < share ? &low : &high) = (low + high) / 2;
    return low;
}

void link_config_init(link_config *config)
{
    *config = (link_config){ .gap_db = 3, .width_db = 0.25, .evm = 0.08 };
}

void link_init(link_model *link, const link_config *config)
{
    link->config = *config;
    for (int m = 0; m < LINK_MODULATIONS; m++)
        for (int level = 0; level < LINK_LEVELS; level++)
            link->information[m][level] = information_per_bit(m + 1, middle_of(level));
    for (int mcs = 0; mcs < LINK_MCS_COUNT; mcs++)
        link->threshold_db[mcs] =
            (float)(link_required_db(link, link_modulation(mcs), code_rate_of(mcs)) -
                    DECILE * config->width_db);
    for (int i = 0; i < LINK_ERRORS; i++)
        link->errors_db[i] = (float)(config->width_db * normal_quantile((i + 0.5) / LINK_ERRORS));
}

effective_sinr link_measure(const link_model *link, const tone_gains gains[FADING_ANTENNAS])
{
    const float distortion = (float)(link->config.evm * link->config.evm);
    const float gap = (float)from_db(link->config.gap_db);
    double sums[LINK_MODULATIONS] = { 0 };
    effective_sinr result;

    for (int t = 0; t < FADING_TONES; t++) {
        float sinr = 0;

        for (int a = 0; a < FADING_ANTENNAS; a++)
            sinr += gains[a].re[t] * gains[a].re[t] + gains[a].im[t] * gains[a].im[t];

        /* The transmitters' distortion fades with their signal, so it is a ceiling. */
        const int level = level_of(sinr / (1 + sinr * distortion) / gap);
        for (int m = 0; m < LINK_MODULATIONS; m++)
            sums[m] += link->information[m][level];
    }
    for (int m = 0; m < LINK_MODULATIONS; m++)
        result.db[m] = (float)(db_for_information(link->information[m], sums[m] / FADING_TONES) +
                               link->config.gap_db);
    return result;
}

uint32_t link_losses(const link_model *link, effective_sinr sinr, uint64_t random)
{
    const float error_db = link->errors_db[random % LINK_ERRORS];
    uint32_t lost = 0;

    for (int mcs = 0; mcs < LINK_MCS_COUNT; mcs++)
        lost |= (uint32_t)(sinr.db[link_modulation(mcs)] + error_db < link->threshold_db[mcs])
                << mcs;
    return lost;
}
