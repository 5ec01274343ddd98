/* A recursive filter in state-space form, advanced a block at a time. Blocks are counted from the
   first sample of the stream, so the outputs do not depend on how it is cut into chunks. */

typedef struct {
    double *filled;   /* samples of the current block seen so far */
    double *samples;  /* the current block */
    double *unforced; /* what the state alone adds to its outputs */
    double *error;    /* the rounding errors of the state */
    double *forced;   /* what each block of a group adds to the state */
    double *levels;   /* the state, then that after each block of a group */
    ptrdiff_t stride; /* of the levels, which have zeros between them for diagonals to run into */
} iir_state;

INLINE iir_state iir_unpack(const iir_plan *plan, double *memory)
{
    iir_state state = {.filled = memory, .samples = memory + WIDEST};
    state.stride = plan->width + WIDEST;
    state.unforced = state.samples + BLOCK;
    state.error = state.unforced + BLOCK;
    state.forced = state.error + plan->width;
    state.levels = state.forced + BLOCK_GROUP * plan->width + WIDEST;
    return state;
}

static TARGET __attribute__((noinline)) void iir_couple(const iir_plan *plan, const double *level,
                                                        double *forced)
{
    for (ptrdiff_t first = 0; first < plan->order; first += LONE_TILE * LANES) {
        ptrdiff_t last = smaller(first + LONE_TILE * LANES, plan->order);
        const double *matrix = plan->coupling + first;
        multiply((product){forced + first, 0, matrix, plan->width, last, level, 0, 1}, 1, last - first);
    }
}

/* Adds the change with its rounding error kept, and leaves that error in it. */
INLINE vector iir_changed(vector level, vector *change)
{
    vector next = add_exactly(level, change);
    /* Subnormal numbers stay, and are slow. A mask that the compiler cannot see is not blended. */
    mask is_normal = (mask)in_register((vector) ~(magnitude(next) < DBL_MIN));
    *change = where(is_normal, *change);
    return where(is_normal, next);
}

/* The state changes by (A^block - I) state + forced. */
INLINE void iir_step(const iir_plan *plan, iir_state state, int block)
{
    double *level = state.levels + block * state.stride;
    double *forced = state.forced + block * plan->width;
    if (plan->coupling)
        iir_couple(plan, level, forced);
    for (ptrdiff_t m = 0; m < plan->order; m += LANES) {
        vector change = AT(state.error + m) + AT(forced + m);
        for (ptrdiff_t d = 0; d < plan->diagonals; d++)
            change += AT(plan->diagonal + d * plan->width + m) * AT(level + m + plan->offset[d]);
        AT(level + state.stride + m) = iir_changed(AT(level + m), &change);
        AT(state.error + m) = change;
    }
}

/* The same steps for real modes, each of which stays in a register through all blocks. */
INLINE void iir_step_modes(const iir_plan *plan, iir_state state, int blocks)
{
    for (ptrdiff_t m = 0; m < plan->order; m += LANES) {
        vector level = AT(state.levels + m), change = AT(state.error + m);
        const vector gain = AT(plan->diagonal + m);
        UNROLL for (int b = 0; b < blocks; b++) {
            change += AT(state.forced + b * plan->width + m);
            change += gain * level;
            AT(state.levels + (b + 1) * state.stride + m) = level = iir_changed(level, &change);
        }
        AT(state.error + m) = change;
    }
}

/* Leaves the state at the start of each block in the levels, and the new one after them. */
INLINE void iir_advance(const iir_plan *plan, iir_state state, const double *samples, int blocks)
{
    ptrdiff_t width = plan->width;
    multiply((product){state.forced, width, plan->absorb, width, BLOCK, samples, BLOCK, 0},
             blocks, plan->order);
    if (plan->diagonals == 1 && plan->offset[0] == 0 && !plan->coupling)
        iir_step_modes(plan, state, blocks);
    else
        for (int block = 0; block < blocks; block++)
            iir_step(plan, state, block);
}

/* What the state at the start of each block adds to its outputs. */
INLINE product iir_unforced(const iir_plan *plan, iir_state state, double *out)
{
    return (product){out, BLOCK, plan->emit, BLOCK, plan->order, state.levels, state.stride, 0};
}

/* Adds what a block's own samples contribute, which may be NaN or infinite. */
INLINE void iir_add_own(const iir_plan *plan, const double *samples, double *out)
{
    block_outputs((product){out, 0, out, 0, 0, out, 0, 1}, (triangle){plan->taps, samples, 1}, 1);
}

INLINE void iir_keep(const iir_plan *plan, iir_state state, int blocks)
{
    for (ptrdiff_t m = 0; m < plan->order; m += LANES)
        AT(state.levels + m) = AT(state.levels + blocks * state.stride + m);
}

/* From the start of a block, for as many whole groups as there are. Returns where it stopped. */
static TARGET __attribute__((noinline)) ptrdiff_t iir_run_groups(
    const iir_plan *shared, double *memory, column x, column y, ptrdiff_t done, ptrdiff_t count)
{
    enum { SPAN = BLOCK_GROUP * BLOCK };
    const iir_plan local = *shared, *plan = &local; /* no store can alias a copy */
    iir_state state = iir_unpack(plan, memory);
    _Alignas(64) double gathered[SPAN], scattered[SPAN];
    for (; done + SPAN <= count; done += SPAN) {
        const double *samples = x.stride == sizeof(double) ? (double *)x.data + done : gathered;
        if (samples == gathered)
            gather(gathered, x, done, SPAN);
        prefetch_group(x, done + 4 * SPAN);
        iir_advance(plan, state, samples, BLOCK_GROUP);
        prefetch_group(y, done + 4 * SPAN);
        double *out = y.stride == sizeof(double) ? (double *)y.data + done : scattered;
        product unforced = iir_unforced(plan, state, out);
        if (isfinite(state.levels[BLOCK_GROUP * state.stride])) { /* then so is every sample */
            block_outputs(unforced, (triangle){plan->taps, samples, 0}, BLOCK_GROUP);
        } else {
            multiply(unforced, BLOCK_GROUP, BLOCK);
            for (int at = 0; at < SPAN; at += BLOCK)
                iir_add_own(plan, samples + at, out + at);
        }
        if (out == scattered)
            scatter(y, out, done, SPAN);
        iir_keep(plan, state, BLOCK_GROUP);
    }
    multiply(iir_unforced(plan, state, state.unforced), 1, BLOCK);
    return done;
}

static TARGET void iir_run(const iir_plan *plan, double *memory, column x, column y,
                           ptrdiff_t count)
{
    iir_state state = iir_unpack(plan, memory);
    ptrdiff_t filled = (ptrdiff_t)*state.filled;
    _Alignas(64) double out[BLOCK];
    for (ptrdiff_t done = 0, take; done < count; done += take) {
        if (filled == 0 && count - done >= BLOCK_GROUP * BLOCK)
            done = iir_run_groups(plan, memory, x, y, done, count);
        take = smaller(count - done, BLOCK - filled);
        gather(state.samples + filled, x, done, take);
        memcpy(out, state.unforced, sizeof out);
        iir_add_own(plan, state.samples, out);
        scatter(y, out + filled, done, take);
        filled += take;
        if (filled == BLOCK) {
            iir_advance(plan, state, state.samples, 1);
            iir_keep(plan, state, 1);
            multiply(iir_unforced(plan, state, state.unforced), 1, BLOCK);
            filled = 0;
        }
    }
    *state.filled = (double)filled;
}
