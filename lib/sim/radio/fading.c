/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "sim/radio/fading.h"

#include "util/decibel.h"
#include "util/random.h"

#include <complex.h>

/* The share of a tone's power that the modes may leave out. */
#define NEGLIGIBLE 1e-3

enum {
    LANES = 8,
    STEPS_TO_RESCALE = 1024,
};

static double complex mode_at(const fading *f, int mode, int tone)
{
    return f->modes[mode].re[tone] + I * f->modes[mode].im[tone];
}

/* Cholesky's method, taking at each turn the tone that is least explained so far. */
static void find_modes(fading *f, const double complex *by_distance)
{
    double left[FADING_TONES];

    for (int t = 0; t < FADING_TONES; t++)
        left[t] = creal(by_distance[0]);
    for (f->rank = 0; f->rank < FADING_TONES; f->rank++) {
        int pivot = 0;

        for (int t = 0; t < FADING_TONES; t++)
            pivot = left[t] > left[pivot] ? t : pivot;
        if (left[pivot] <= NEGLIGIBLE * creal(by_distance[0]))
            return;

        const double scale = 1 / sqrt(left[pivot]);
        for (int t = 0; t < FADING_TONES; t++) {
            double complex value =
                t >= pivot ? by_distance[t - pivot] : conj(by_distance[pivot - t]);

            for (int m = 0; m < f->rank; m++)
                value -= mode_at(f, m, t) * conj(mode_at(f, m, pivot));
            value *= scale;
            f->modes[f->rank].re[t] = (float)creal(value);
            f->modes[f->rank].im[t] = (float)cimag(value);
            left[t] -= creal(value * conj(value));
        }
    }
}

/* Evenly spread directions would keep the power over seconds steadier than it really is. */
static void aim_rays(ray_bundle *b, double step_periods, uint64_t key)
{
    for (int r = 0; r < FADING_RAYS; r++) {
        const double phase = 2 * PI * random_unit(key, 2 * r);
        const double turn = 2 * PI * step_periods * cos(PI * random_unit(key, 2 * r + 1));

        b->re[r] = (float)cos(phase);
        b->im[r] = (float)sin(phase);
        b->turn_re[r] = (float)cos(turn);
        b->turn_im[r] = (float)sin(turn);
    }
}

void fading_init(fading *f, const radio_path *paths, size_t count, double step_periods,
                 uint64_t key)
{
    double complex by_distance[FADING_TONES] = { 0 };

    for (int d = 0; d < FADING_TONES; d++)
        for (size_t i = 0; i < count; i++)
            by_distance[d] +=
                paths[i].power * cexp(-2 * PI * I * d * FADING_TONE_SPACING_HZ * paths[i].delay_s);
    find_modes(f, by_distance);
    f->steps = 0;
    for (int a = 0; a < FADING_ANTENNAS; a++)
        for (int m = 0; m < f->rank; m++)
            aim_rays(&f->bundles[a][m], step_periods, random_bits(key, a * FADING_TONES + m));
}

/* Rounding would let the rays grow or shrink. */
static void rescale_rays(ray_bundle *b)
{
    for (int r = 0; r < FADING_RAYS; r++) {
        const float scale = 1 / hypotf(b->re[r], b->im[r]);

        b->re[r] *= scale;
        b->im[r] *= scale;
    }
}

/* The sums are kept in lanes, which lets the compiler use vectors. */
static float complex turn_rays(ray_bundle *b)
{
    float sum_re[LANES] = { 0 }, sum_im[LANES] = { 0 }, re = 0, im = 0;

    for (int r = 0; r < FADING_RAYS; r++) {
        const float turned = b->re[r] * b->turn_re[r] - b->im[r] * b->turn_im[r];

        b->im[r] = b->re[r] * b->turn_im[r] + b->im[r] * b->turn_re[r];
        b->re[r] = turned;
    }
    for (int r = 0; r < FADING_RAYS; r += LANES) {
        for (int lane = 0; lane < LANES; lane++) {
            sum_re[lane] += b->re[r + lane];
            sum_im[lane] += b->im[r + lane];
        }
    }
    for (int lane = 0; lane < LANES; lane++) {
        re += sum_re[lane];
        im += sum_im[lane];
    }
    return (re + I * im) / sqrtf(FADING_RAYS);
}

static void add_mode(tone_gains *restrict gains, const tone_gains *restrict mode,
                     float complex weight)
{
    const float re = crealf(weight), im = cimagf(weight);

    for (int t = 0; t < FADING_TONES; t++) {
        gains->re[t] += re * mode->re[t] - im * mode->im[t];
        gains->im[t] += re * mode->im[t] + im * mode->re[t];
    }
}

void fading_step(fading *f, tone_gains gains[FADING_ANTENNAS])
{
    f->steps++;
    for (int a = 0; a < FADING_ANTENNAS; a++) {
        gains[a] = (tone_gains){ 0 };
        for (int m = 0; m < f->rank; m++) {
            if (f->steps % STEPS_TO_RESCALE == 0)
                rescale_rays(&f->bundles[a][m]);
            add_mode(&gains[a], &f->modes[m], turn_rays(&f->bundles[a][m]));
        }
    }
}
