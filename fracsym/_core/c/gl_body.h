/* The Grünwald-Letnikov filter. Blocks are counted from the first sample of the stream, so the
   outputs do not depend on how it is cut into chunks. */

typedef struct {
    double *running; /* the running modes */
    double *handed;  /* what the slow modes handed to the proxies at the last exchange */
    double *slow, *slow_error;
    double *samples; /* the current horizon; `head` older samples stand before it */
    double *sums;    /* pairs: a running sum and its rounding error */
    double *filled;  /* samples of the current horizon seen so far */
    double *horizons;
} gl_state;

INLINE gl_state gl_unpack(const gl_plan *plan, double *memory)
{
    gl_state state = {.running = memory, .handed = memory + plan->modes};
    state.slow = state.handed + plan->modes;
    state.slow_error = state.slow + plan->slow;
    state.samples = state.slow_error + plan->slow + plan->head;
    state.sums = state.samples + GL_HORIZON;
    state.filled = state.sums + 2 * plan->sums;
    state.horizons = state.filled + 1;
    return state;
}

/* The outputs of some blocks, which the modes absorb if they are whole. No lane multiplies a sample
   later than its own output, not even by zero, so a NaN cannot reach back. The triangle keeps to
   this as the head is at least a vector long. */
INLINE void gl_blocks(const gl_plan *plan, gl_state state, const double *samples, double *out,
                      int blocks, int is_whole)
{
    const ptrdiff_t modes = plan->modes;
    multiply((product){out, 0, samples, -1, plan->head + 1, plan->taps, 0, 0}, 1, blocks * BLOCK);
    if (modes == 0)
        return;
    const double *older = samples - plan->head;
    _Alignas(64) double forced[blocks * modes], levels[blocks * modes];
    if (is_whole)
        multiply((product){forced, modes, plan->absorb, modes, BLOCK, older, BLOCK, 0},
                 blocks, plan->used);
    for (ptrdiff_t m = 0; m < plan->used; m += LANES) {
        vector running = AT(state.running + m), handed = AT(state.handed + m);
        UNROLL for (int b = 0; b < blocks; b++) {
            AT(levels + b * modes + m) = AT(plan->weight + m) * running + in_register(handed);
            if (is_whole) {
                running = running * AT(plan->decay + m) + AT(forced + b * modes + m);
                handed *= AT(plan->decay + m);
            }
        }
        AT(state.running + m) = running;
        AT(state.handed + m) = handed;
    }
    block_outputs((product){out, BLOCK, plan->emit, BLOCK, plan->used, levels, modes, 1},
                  (triangle){plan->triangle, older, 0}, blocks);
}

/* Before the first sample stand `head` zeros, which are at least WIDEST. */
INLINE void gl_open(const gl_plan *plan, const double *samples, double *out, ptrdiff_t start,
                    ptrdiff_t stop)
{
    for (ptrdiff_t at = start - start % LANES; at < stop; at += LANES) {
        vector sum[WIDEST] = {0};
        for (ptrdiff_t lag = 0; lag < at + LANES; lag += WIDEST)
            UNROLL for (int k = 0; k < WIDEST; k++)
                sum[k] += plan->taps[lag + k] * AT(samples + at - lag - k);
        UNROLL for (int k = WIDEST - 1; k > 0; k--)
            sum[(k - 1) / 2] += sum[k];
        AT(out + at) = sum[0];
    }
}

/* Moves what the proxies gathered over a horizon into the slow modes, and hands these back. */
INLINE void gl_exchange(const gl_plan *plan, gl_state state)
{
    vector handed[GL_PROXIES] = {0};
    for (ptrdiff_t m = 0; m < plan->slow; m += LANES) {
        const double *shares = plan->shares + (m - m % WIDEST) * GL_PROXIES + m % WIDEST;
        vector level = AT(state.slow + m), parts[3] = {0};
        UNROLL for (int p = 0; p < GL_PROXIES; p++)
            parts[p % 3] += state.running[p] * AT(shares + p * WIDEST);
        vector change = AT(state.slow_error + m) - AT(plan->slow_loss + m) * level;
        change += parts[0] + parts[1] + parts[2];
        AT(state.slow + m) = level = add_exactly(level, &change);
        AT(state.slow_error + m) = change;
        level *= AT(plan->slow_weight + m);
        UNROLL for (int p = 0; p < GL_PROXIES; p++)
            handed[p] += level * AT(shares + p * WIDEST);
    }
    UNROLL for (int p = 0; p < GL_PROXIES; p++)
        state.handed[p] = lane_sum(handed[p]);
    memset(state.running, 0, GL_PROXIES * sizeof(double));
    /* A decayed mode would stay subnormal for good, and slow down every block. */
    double *levels = state.running;
    for (ptrdiff_t m = 0; m < 2 * (plan->modes + plan->slow); m++)
        levels[m] = fabs(levels[m]) < DBL_MIN ? 0.0 : levels[m];
}

INLINE void compensated_running_sum(double *sum_and_error, double *values, ptrdiff_t count)
{
    double sum = sum_and_error[0], error = sum_and_error[1];
    for (ptrdiff_t i = 0; i < count; i++) {
        double next = sum + values[i], taken = next - sum;
        error += (sum - (next - taken)) + (values[i] - taken);
        sum = next;
        values[i] = isfinite(sum) ? sum + error : sum;
    }
    sum_and_error[0] = sum;
    sum_and_error[1] = error;
}

static TARGET void gl_run(const gl_plan *shared, double *memory, column x, column y,
                          ptrdiff_t count)
{
    const gl_plan local = *shared, *plan = &local; /* stores through `vector` cannot alias a copy */
    gl_state state = gl_unpack(plan, memory);
    ptrdiff_t filled = (ptrdiff_t)*state.filled;
    _Alignas(64) double out[GL_HORIZON];
    for (ptrdiff_t done = 0, take; done < count; done += take) {
        take = smaller(count - done, GL_HORIZON - filled);
        gather(state.samples + filled, x, done, take);
        ptrdiff_t at = filled - filled % BLOCK, stop = filled + take;
        for (; at + BLOCK_GROUP * BLOCK <= stop; at += BLOCK_GROUP * BLOCK) {
            prefetch_group(x, done + GL_HORIZON + at);
            gl_blocks(plan, state, state.samples + at, out + at, BLOCK_GROUP, 1);
            prefetch_group(y, done + GL_HORIZON + at);
        }
        for (; at < stop; at += BLOCK)
            gl_blocks(plan, state, state.samples + at, out + at, 1, at + BLOCK <= stop);
        if (plan->has_opening && *state.horizons == 0 && filled < GL_OPENING)
            gl_open(plan, state.samples, out, filled, smaller(stop, GL_OPENING));
        for (at = filled; at < stop; at++)
            out[at] *= plan->scale;
        for (ptrdiff_t k = 0; k < plan->sums; k++)
            compensated_running_sum(state.sums + 2 * k, out + filled, take);
        scatter(y, out + filled, done, take);
        filled = (filled + take) % GL_HORIZON;
        if (filled == 0) {
            ++*state.horizons;
            if (plan->modes)
                gl_exchange(plan, state);
            double *history = state.samples - plan->head;
            memmove(history, history + GL_HORIZON, plan->head * sizeof(double));
        }
    }
    *state.filled = (double)filled;
}
