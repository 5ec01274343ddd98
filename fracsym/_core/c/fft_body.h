/* Circular convolution by the FFT. Each lane has a transform of its own, so nothing is shuffled,
   and the spectrum stays in bit-reversed order between the two directions. */

enum { LONG_TRANSFORM = 1 << 14 }; /* from here on it looks out for Ctrl-C */

typedef struct {
    vector re, im;
} point;

INLINE point plus(point a, point b) { return (point){a.re + b.re, a.im + b.im}; }
INLINE point minus(point a, point b) { return (point){a.re - b.re, a.im - b.im}; }
INLINE point plus_turned(point a, point b) { return (point){a.re - b.im, a.im + b.re}; }
INLINE point minus_turned(point a, point b) { return (point){a.re + b.im, a.im - b.re}; }

INLINE point times(point a, const double *w)
{
    return (point){a.re * w[0] - a.im * w[1], a.im * w[0] + a.re * w[1]};
}

INLINE point times_conjugate(point a, const double *w)
{
    return (point){a.re * w[0] + a.im * w[1], a.im * w[0] - a.re * w[1]};
}

/* Without twiddle factors, which are then all 1. */
INLINE void split_in_four(point *p, ptrdiff_t step, const double *twiddles)
{
    point even = plus(p[0], p[2 * step]), odd = plus(p[step], p[3 * step]);
    point even_gap = minus(p[0], p[2 * step]), odd_gap = minus(p[step], p[3 * step]);
    point parts[3] = {minus(even, odd), minus_turned(even_gap, odd_gap),
                      plus_turned(even_gap, odd_gap)};
    p[0] = plus(even, odd);
    UNROLL for (int k = 0; k < 3; k++)
        p[(k + 1) * step] = twiddles ? times(parts[k], twiddles + 2 * k) : parts[k];
}

INLINE void join_four(point *p, ptrdiff_t step, const double *twiddles)
{
    point parts[3];
    UNROLL for (int k = 0; k < 3; k++)
        parts[k] = twiddles ? times_conjugate(p[(k + 1) * step], twiddles + 2 * k)
                            : p[(k + 1) * step];
    point even = plus(p[0], parts[0]), odd = minus(p[0], parts[0]);
    point sum = plus(parts[1], parts[2]), gap = minus(parts[1], parts[2]);
    p[0] = plus(even, sum);
    p[step] = plus_turned(odd, gap);
    p[2 * step] = minus(even, sum);
    p[3 * step] = minus_turned(odd, gap);
}

INLINE void convolve_four(point *data, const double *spectrum)
{
    point p[4] = {data[0], data[1], data[2], data[3]};
    split_in_four(p, 1, NULL);
    UNROLL for (int k = 0; k < 4; k++)
        p[k] = times(p[k], spectrum + 2 * k);
    join_four(p, 1, NULL);
    UNROLL for (int k = 0; k < 4; k++)
        data[k] = p[k];
}

/* For a power of 4. Going depth first keeps the work in the nearest cache. */
static TARGET __attribute__((nonnull)) void convolve_quarters(
    point *restrict data, ptrdiff_t size, const double *restrict twiddles,
    const double *restrict spectrum)
{
    ptrdiff_t quarter = size / 4;
    if (size >= LONG_TRANSFORM && is_interrupted(100.0 * size))
        return;
    for (ptrdiff_t j = 0; j < quarter; j++)
        split_in_four(data + j, quarter, twiddles + 6 * j);
    for (ptrdiff_t at = 0; at < size; at += quarter)
        if (quarter == 4)
            convolve_four(data + at, spectrum + 2 * at);
        else
            convolve_quarters(data + at, quarter, twiddles + 6 * quarter, spectrum + 2 * at);
    if (size >= LONG_TRANSFORM && is_interrupted(100.0 * size))
        return;
    for (ptrdiff_t j = 0; j < quarter; j++)
        join_four(data + j, quarter, twiddles + 6 * j);
}

INLINE void convolve(point *data, ptrdiff_t size, const double *twiddles, const double *spectrum)
{
    if (__builtin_ctzll(size) % 2 == 0) {
        convolve_quarters(data, size, twiddles, spectrum);
        return;
    }
    ptrdiff_t half = size / 2;
    for (ptrdiff_t j = 0; j < half; j++) {
        point a = data[j], b = data[half + j];
        data[j] = plus(a, b);
        data[half + j] = times(minus(a, b), twiddles + 2 * j);
    }
    for (ptrdiff_t at = 0; at < size; at += half)
        convolve_quarters(data + at, half, twiddles + size, spectrum + 2 * at);
    for (ptrdiff_t j = 0; j < half; j++) {
        point a = data[j], b = times_conjugate(data[half + j], twiddles + 2 * j);
        data[j] = plus(a, b);
        data[half + j] = minus(a, b);
    }
}
