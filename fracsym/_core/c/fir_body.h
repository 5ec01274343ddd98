/* Finite sums out[n] = sum of taps[k] x[n - k]. The taps are stored oldest first, so an output is
   their dot product with the window of samples that starts at its own index. */

enum { FIR_BLOCK = 8 * LANES, FIR_REUSE = 4, FIR_RUN = 1024 };

/* The FFT errs by a few ulp of its largest numbers, which is 1e-12 of this share of them. */
#define FIR_FLOOR 1e-3

INLINE double lane_sum(vector parts)
{
    double sum = 0;
    UNROLL for (int lane = 0; lane < LANES; lane++)
        sum += parts[lane];
    return sum;
}

INLINE double fir_dot(const fir_plan *plan, const double *window)
{
    vector sum[8] = {0};
    ptrdiff_t k = 0;
    for (; k + 8 * LANES <= plan->length; k += 8 * LANES)
        UNROLL for (int v = 0; v < 8; v++)
            sum[v] += AT(plan->taps + k + v * LANES) * AT(window + k + v * LANES);
    for (; k + LANES <= plan->length; k += LANES)
        sum[0] += AT(plan->taps + k) * AT(window + k);
    double rest = 0;
    for (; k < plan->length; k++)
        rest += plan->taps[k] * window[k];
    UNROLL for (int v = 1; v < 8; v++)
        sum[0] += sum[v];
    return lane_sum(sum[0]) + rest;
}

/* Taps a vector apart meet the same loads of samples, which are the slow part. */
INLINE void fir_add_block(vector *sum, const double *taps, ptrdiff_t length, const double *window)
{
    ptrdiff_t k = 0;
    for (; k + FIR_REUSE * LANES <= length; k += FIR_REUSE * LANES)
        for (ptrdiff_t at = k; at < k + LANES; at++)
            UNROLL for (int load = 0; load < FIR_BLOCK / LANES + FIR_REUSE - 1; load++) {
                vector samples = in_register(AT(window + at + load * LANES));
                UNROLL for (int tap = 0; tap < FIR_REUSE; tap++)
                    if (load >= tap && load - tap < FIR_BLOCK / LANES)
                        sum[load - tap] += taps[at + tap * LANES] * samples;
            }
    add_rows(sum, FIR_BLOCK, window + k, 1, taps + k, length - k);
}

/* Reads and writes up to a block past `count`. It adds in runs, to keep rounding small. */
static TARGET void fir_direct(const fir_plan *plan, const double *window, double *out,
                              ptrdiff_t count)
{
    ptrdiff_t done = 0, fewest = plan->fft_size ? FIR_BLOCK / 2 : LANES;
    for (; count - done >= fewest; done += FIR_BLOCK) {
        if (plan->fft_size && is_interrupted((double)FIR_BLOCK * plan->length))
            return;
        for (ptrdiff_t k = 0; k == 0 || k < plan->length; k += FIR_RUN) {
            vector sum[FIR_BLOCK / LANES] = {0};
            ptrdiff_t run = smaller(FIR_RUN, plan->length - k);
            fir_add_block(sum, plan->taps + k, run, window + done + k);
            UNROLL for (int v = 0; v < FIR_BLOCK / LANES; v++)
                AT(out + done + v * LANES) = sum[v] + (k ? AT(out + done + v * LANES) : splat(0));
        }
    }
    for (; done < count; done++)
        out[done] = fir_dot(plan, window + done);
}

INLINE ptrdiff_t fir_hop(const fir_plan *plan)
{
    return plan->fft_size - plan->length + 1;
}

/* The FFT's value if the largest terms of the sum reach `floor`, else NaN. */
static TARGET double fir_checked(const fir_plan *plan, const double *window, double value,
                                 double floor)
{
    vector size = {0};
    UNROLL for (int k = 0; k < FIR_PROBE; k += LANES)
        size += magnitude(AT(plan->taps + plan->probe + k) * AT(window + plan->probe + k));
    int is_sound = isfinite(value) && isfinite(floor) && lane_sum(size) >= floor;
    return is_sound ? value : NAN;
}

/* Sums directly where `out` is NaN: by the block where that is so for many. */
static TARGET void fir_repair(const fir_plan *plan, const double *window, double *out,
                              ptrdiff_t count)
{
    ptrdiff_t seen = 0, last_nan = -1;
    for (ptrdiff_t at = 0; at < count; at += FIR_BLOCK) {
        ptrdiff_t take = smaller(FIR_BLOCK, count - at), missing = 0;
        for (; seen < at + plan->length; seen++)
            last_nan = isnan(window[seen]) ? seen : last_nan;
        if (last_nan >= at + take - 1)
            continue; /* every sum of the block holds that sample */
        for (ptrdiff_t i = at; i < at + take; i++)
            missing += isnan(out[i]) != 0;
        if (missing && is_interrupted((double)missing * plan->length))
            return;
        if (take == FIR_BLOCK && missing > FIR_BLOCK / 4)
            fir_direct(plan, window + at, out + at, take);
        else
            for (ptrdiff_t i = at; missing && i < at + take; i++)
                out[i] = isnan(out[i]) ? fir_dot(plan, window + i) : out[i];
    }
}

/* Overlap-save on 2 LANES segments. The FFT's error is relative to the largest numbers in a
   segment, so an output whose own terms are far smaller, or that a NaN has spoilt, is summed
   directly. */
static TARGET void fir_by_fft(const fir_plan *plan, const double *restrict window,
                              double *restrict out, ptrdiff_t count, point *restrict data)
{
    const ptrdiff_t hop = fir_hop(plan), size = plan->fft_size;
    vector largest_in = {0}, largest_out = {0};
    for (ptrdiff_t i = 0; i < size; i++) {
        point p;
        UNROLL for (int lane = 0; lane < LANES; lane++) {
            p.re[lane] = window[2 * lane * hop + i];
            p.im[lane] = window[(2 * lane + 1) * hop + i];
        }
        data[i] = p;
        largest_in = larger(largest_in, larger(magnitude(p.re), magnitude(p.im)));
    }
    convolve(data, size, plan->twiddles, plan->spectrum);
    if (is_interrupted(0))
        return;
    data += plan->length - 1;
    for (ptrdiff_t i = 0; i < hop; i++)
        largest_out = larger(largest_out, larger(magnitude(data[i].re), magnitude(data[i].im)));
    vector floor = FIR_FLOOR * (plan->norm * largest_in + largest_out);
    mask is_finite = floor < INFINITY;
    int needs_repair = 0;
    for (ptrdiff_t i = 0; i < smaller(hop, count); i++) {
        point p = data[i];
        mask is_sound = is_finite & (magnitude(p.re) >= floor) & (magnitude(p.im) >= floor);
        int64_t all_sound = -1;
        UNROLL for (int lane = 0; lane < LANES; lane++) {
            out[2 * lane * hop + i] = p.re[lane];
            out[(2 * lane + 1) * hop + i] = p.im[lane];
            all_sound &= is_sound[lane];
        }
        for (ptrdiff_t at = i, part = 0; !all_sound && at < count; at += hop, part++)
            if (!is_sound[part / 2]) {
                out[at] = fir_checked(plan, window + at, out[at], floor[part / 2]);
                needs_repair |= isnan(out[at]);
            }
    }
    if (needs_repair)
        fir_repair(plan, window, out, count);
}
