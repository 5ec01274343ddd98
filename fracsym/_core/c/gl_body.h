/* The Grünwald-Letnikov filter. Blocks are counted from the first sample of the stream, so the
   outputs do not depend on how it is cut into chunks. */

typedef struct {
    double *filled;     /* samples of the current horizon seen so far */
    double *samples;    /* the current horizon; `head` older samples stand before it */
    double *running;    /* the running modes */
    double *handed;     /* what the slow modes handed to the proxies at the last exchange */
    double *slow, *slow_error;
    double *sums;       /* pairs: a running sum and its rounding error */
} gl_state;

INLINE gl_state gl_unpack(const gl_plan *plan, double *memory)
{
    gl_state state = {.filled = memory, .samples = memory + 1 + plan->head};
    state.running = state.samples + GL_HORIZON;
    state.handed = state.running + plan->modes;
    state.slow = state.handed + plan->modes;
    state.slow_error = state.slow + plan->slow;
    state.sums = state.slow_error + plan->slow;
    return state;
}

/* No lane multiplies a sample later than its own output, not even by zero, so a NaN cannot reach
   back. The triangle keeps to this as the head is at least a vector long. */
INLINE void gl_emit(const gl_plan *plan, gl_state state, const double *block, double *out)
{
    vector sum[GL_BLOCK / LANES] = {0};
    add_rows(sum, GL_BLOCK, block, -1, plan->taps, plan->head + 1);
    if (plan->modes) {
        UNROLL for (int row = 0; row < GL_BLOCK - 1; row++) {
            double sample = block[row - plan->head];
            UNROLL for (int v = (row + 1) / LANES; v < GL_BLOCK / LANES; v++)
                sum[v] += sample * AT(plan->triangle + row * GL_BLOCK + v * LANES);
        }
        double level[plan->modes];
        for (ptrdiff_t m = 0; m < plan->modes; m += LANES)
            AT(level + m) = AT(plan->weight + m) * AT(state.running + m) + AT(state.handed + m);
        add_rows(sum, GL_BLOCK, plan->emit, GL_BLOCK, level, plan->modes);
    }
    UNROLL for (int v = 0; v < GL_BLOCK / LANES; v++)
        AT(out + v * LANES) = plan->scale * sum[v];
}

enum { GL_WIDE_GROUP = 5 * GL_MODE_GROUP };

INLINE void gl_absorb_group(const gl_plan *plan, gl_state state, const double *block,
                            ptrdiff_t first, int width)
{
    vector sum[GL_WIDE_GROUP / LANES] = {0};
    add_rows(sum, width, plan->absorb + first, plan->modes, block - plan->head, GL_BLOCK);
    UNROLL for (int v = 0; v < width / LANES; v++) {
        ptrdiff_t m = first + v * LANES;
        AT(state.running + m) = AT(state.running + m) * AT(plan->decay + m) + sum[v];
        AT(state.handed + m) *= AT(plan->decay + m);
    }
}

INLINE void gl_absorb(const gl_plan *plan, gl_state state, const double *block)
{
    ptrdiff_t first = 0;
    for (; first + GL_WIDE_GROUP <= plan->modes; first += GL_WIDE_GROUP)
        gl_absorb_group(plan, state, block, first, GL_WIDE_GROUP);
    for (; first < plan->modes; first += GL_MODE_GROUP)
        gl_absorb_group(plan, state, block, first, GL_MODE_GROUP);
}

/* Moves what the proxies gathered over a horizon into the slow modes, and hands these back. */
INLINE void gl_exchange(const gl_plan *plan, gl_state state)
{
    for (ptrdiff_t m = 0; m < plan->slow; m += LANES) {
        vector level = AT(state.slow + m);
        vector change = AT(state.slow_error + m) - AT(plan->slow_loss + m) * level;
        add_rows(&change, LANES, plan->slow_absorb + m, plan->slow, state.running, GL_PROXIES);
        AT(state.slow + m) = add_exactly(level, &change);
        AT(state.slow_error + m) = change;
    }
    vector handed[2 * GL_MODE_GROUP / LANES] = {0};
    add_rows(handed, 2 * GL_MODE_GROUP, plan->slow_emit, 2 * GL_MODE_GROUP, state.slow, plan->slow);
    memcpy(state.handed, handed, GL_PROXIES * sizeof(double));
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
    double out[GL_HORIZON];
    for (ptrdiff_t done = 0, take; done < count; done += take) {
        take = smaller(count - done, GL_HORIZON - filled);
        gather(state.samples + filled, x, done, take);
        for (ptrdiff_t at = filled - filled % GL_BLOCK; at < filled + take; at += GL_BLOCK) {
            gl_emit(plan, state, state.samples + at, out + at);
            if (at + GL_BLOCK <= filled + take)
                gl_absorb(plan, state, state.samples + at);
        }
        for (ptrdiff_t k = 0; k < plan->sums; k++)
            compensated_running_sum(state.sums + 2 * k, out + filled, take);
        scatter(y, out + filled, done, take);
        filled = (filled + take) % GL_HORIZON;
        if (filled == 0) {
            if (plan->modes)
                gl_exchange(plan, state);
            double *history = state.samples - plan->head;
            memmove(history, history + GL_HORIZON, plan->head * sizeof(double));
        }
    }
    *state.filled = (double)filled;
}
