/* The sampled loop. Feedback orders the samples, so within a block each part only spreads its
   input over the outputs ahead, and the work on the states is left to the ends of the block. */

typedef struct {
    double ahead[LOOP_BLOCK] __attribute__((aligned(64))), taken[LOOP_BLOCK];
} loop_window;

INLINE double sample_of(column signal, ptrdiff_t k)
{
    return *(const double *)(signal.data + k * signal.stride);
}

/* NaN passes, so that an overflow is seen. */
INLINE double limited(double x, double low, double high)
{
    x = low > x ? low : x;
    return high < x ? high : x;
}

INLINE double quantised(const quantiser *q, double x)
{
    if (!q->step)
        return x;
    return q->low + q->step * limited(rint((x - q->low) * (1 / q->step)), q->first, q->last);
}

INLINE void open_window(const loop_part *part, loop_window *window, ptrdiff_t k, ptrdiff_t count)
{
    vector sum[LOOP_BLOCK / LANES] = {{0}};
    add_rows(sum, LOOP_BLOCK, part->emit, LOOP_BLOCK, part->state, part->order);
    memcpy(window->ahead, sum, sizeof sum);
    for (ptrdiff_t i = 0; part->older && i < count; i++)
        window->ahead[i] += part->older[k + i];
}

/* Over the outputs of its own group of WIDEST. Lag 1 is left out: it would put a trip through
   memory between each sample and the next. */
INLINE void spread(const double *taps, loop_window *window, ptrdiff_t group, int lane, double x)
{
    window->taken[group + lane] = x;
    UNROLL for (int v = 0; v < WIDEST; v += LANES)
        if (v + LANES > lane + 2)
            AT(window->ahead + group + v) += x * AT(taps + lane * LOOP_BLOCK + v);
}

INLINE void spread_group(const double *taps, loop_window *window, ptrdiff_t group)
{
    for (ptrdiff_t later = group + WIDEST; later < LOOP_BLOCK; later += WIDEST) {
        vector sum[WIDEST / LANES] = {{0}};
        add_rows(sum, WIDEST, taps + later - group, LOOP_BLOCK, window->taken + group, WIDEST);
        UNROLL for (int v = 0; v < WIDEST / LANES; v++)
            AT(window->ahead + later + v * LANES) += sum[v];
    }
}

/* Not inlined, so that a second run on the same inputs has the very same states. */
static TARGET __attribute__((noinline)) void close_window(
    const loop_part *part, const loop_window *window, ptrdiff_t k, ptrdiff_t count)
{
    double *state = part->state, *change = state + part->width;
    if (part->inputs)
        memcpy(part->inputs + k, window->taken, count * sizeof(double));
    for (ptrdiff_t row = 0; row < part->order; row++) {
        double sum = 0;
        for (int64_t j = part->starts[row]; j < part->starts[row + 1]; j++)
            sum += part->change[j] * state[part->columns[j]];
        change[row] = sum;
    }
    for (ptrdiff_t v = 0; v < part->width; v += LANES) {
        const double *absorb = part->absorb + v;
        vector sum[4] = {{0}};
        for (ptrdiff_t i = 0; i < count; i += 4)
            UNROLL for (int j = 0; j < 4; j++)
                sum[j] += window->taken[i + j] * AT(absorb + (i + j) * part->width);
        vector next = AT(state + v) + (AT(change + v) + ((sum[0] + sum[1]) + (sum[2] + sum[3])));
        AT(state + v) = where(~(magnitude(next) < splat(1e-270)), next); /* subnormals are slow */
    }
}

/* What passes from one sample to the next. */
typedef struct {
    double x, error, fed; /* the last inputs of the plant, the filter and the lagging part */
    double u, carry;
} loop_latest;

INLINE double measured(const loop *at, loop_latest *last, ptrdiff_t k, double y)
{
    if (at->counts) {
        double exact = y * at->counts + last->carry, whole = rint(exact);
        last->carry = at->carries ? exact - whole : 0;
        y = whole * (1 / at->counts);
    }
    if (at->noise.data)
        y += sample_of(at->noise, k);
    return at->measurement[k] = quantised(&at->adc, y);
}

INLINE void run_sample(const loop *at, loop_window *windows, loop_latest *last, ptrdiff_t first,
                       ptrdiff_t group, int lane, int has_hardware)
{
    ptrdiff_t i = group + lane, k = first + i;
    ptrdiff_t lag = at->plant_delay + at->hold_delay, seen = k - at->filter_delay;

    double y = windows[PLANT].ahead[i] + at->parts[PLANT].next * last->x;
    last->x = lag == 1 ? last->u : k >= lag ? at->control[k - lag] : 0;
    if (at->disturbance.data && k >= at->plant_delay)
        last->x += sample_of(at->disturbance, k - at->plant_delay);
    at->output[k] = y += at->parts[PLANT].direct * last->x;
    spread(at->parts[PLANT].taps, windows + PLANT, group, lane, last->x);
    if (has_hardware && at->measurement != at->output)
        y = measured(at, last, k, y);

    double u = windows[FILTER].ahead[i] + at->parts[FILTER].next * last->error;
    if (seen == k)
        last->error = sample_of(at->reference, k) - y;
    else
        last->error = seen < 0 ? 0 : sample_of(at->reference, seen) - at->measurement[seen];
    u += at->parts[FILTER].direct * last->error;
    spread(at->parts[FILTER].taps, windows + FILTER, group, lane, last->error);

    if (has_hardware && at->part_count > LAGGING) {
        double own = windows[LAGGING].ahead[i] + at->parts[LAGGING].next * last->fed;
        double wanted = u + own, given = limited(wanted, at->low, at->high);
        last->fed = given == wanted ? u : given - own; /* the difference would lose a small u */
        spread(at->parts[LAGGING].taps, windows + LAGGING, group, lane, last->fed);
        u = given;
    } else if (has_hardware)
        u = limited(u, at->low, at->high);
    at->control[k] = last->u = has_hardware ? quantised(&at->dac, u) : u;
}

INLINE void run_blocks(loop *shared, ptrdiff_t start, ptrdiff_t stop, int has_hardware)
{
    const loop at = *shared; /* no output can alias a copy */
    loop_window windows[LAGGING + 1] = {{{0}}};
    loop_latest last = {.u = start ? at.control[start - 1] : 0, .carry = at.carry};
    for (ptrdiff_t first = start; first < stop; first += at.length) {
        ptrdiff_t count = smaller(at.length, stop - first);
        last.x = last.error = last.fed = 0; /* the states have taken them */
        for (int p = 0; p < at.part_count; p++)
            open_window(shared->parts + p, windows + p, first, count);
        for (ptrdiff_t i = 0; at.offset.data && i < count; i++)
            windows[PLANT].ahead[i] += sample_of(at.offset, first + i);
        for (ptrdiff_t group = 0; group < count; group += WIDEST) {
            UNROLL for (int lane = 0; lane < WIDEST; lane++)
                if (group + lane < count)
                    run_sample(&at, windows, &last, first, group, lane, has_hardware);
            for (int p = 0; p < at.part_count; p++)
                spread_group(shared->parts[p].taps, windows + p, group);
        }
        for (int p = 0; p < at.part_count; p++)
            close_window(shared->parts + p, windows + p, first, count);
    }
    shared->carry = last.carry;
}

/* A run that ends within a block cannot be continued. */
static TARGET void loop_run(loop *at, ptrdiff_t start, ptrdiff_t stop)
{
    if (at->measurement != at->output || at->low > -INFINITY || at->high < INFINITY)
        run_blocks(at, start, stop, 1);
    else
        run_blocks(at, start, stop, 0);
}
