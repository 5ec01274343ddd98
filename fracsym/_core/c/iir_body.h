/* A recursive filter in state-space form, advanced a block at a time. Blocks are counted from the
   first sample of the stream, so the outputs do not depend on how it is cut into chunks. */

typedef struct {
    double *filled;    /* samples of the current block seen so far */
    double *samples;   /* the current block */
    double *unforced;  /* what the state alone adds to its outputs */
    double *level;     /* the state, with zeros on both sides for the diagonals to run into */
    double *error;     /* its rounding errors */
} iir_state;

INLINE iir_state iir_unpack(const iir_plan *plan, double *memory)
{
    iir_state state = {.filled = memory, .samples = memory + WIDEST};
    state.unforced = state.samples + IIR_BLOCK;
    state.level = state.unforced + IIR_BLOCK + WIDEST;
    state.error = state.level + plan->width + WIDEST;
    return state;
}

/* A sample is masked out of the lanes before it, as a zero weight would let a NaN reach back. */
INLINE void iir_emit(const iir_plan *plan, iir_state state, const double *block, double *out)
{
    static const int64_t from_middle[2 * WIDEST] = {[WIDEST ... 2 * WIDEST - 1] = -1};
    vector sum[IIR_BLOCK / LANES];
    UNROLL for (int v = 0; v < IIR_BLOCK / LANES; v++)
        sum[v] = AT(state.unforced + v * LANES);
    for (int lane = 0; lane < LANES; lane++) {
        const double *taps = plan->taps + lane * IIR_BLOCK;
        mask keep = *(const mask *)(from_middle + WIDEST - lane);
        UNROLL for (int first = 0; first < IIR_BLOCK / LANES; first++) {
            vector sample = splat(block[first * LANES + lane]);
            sum[first] += where(keep, sample) * AT(taps);
            UNROLL for (int v = first + 1; v < IIR_BLOCK / LANES; v++)
                sum[v] += sample * AT(taps + (v - first) * LANES);
        }
    }
    UNROLL for (int v = 0; v < IIR_BLOCK / LANES; v++)
        AT(out + v * LANES) = sum[v];
}

enum { IIR_GROUP = 10 }; /* vectors of the state that are summed at once */

INLINE void iir_change_group(const iir_plan *plan, iir_state state, const double *block,
                             ptrdiff_t first, int vectors)
{
    vector sum[IIR_GROUP], other[IIR_GROUP] = {0};
    UNROLL for (int v = 0; v < vectors; v++)
        sum[v] = AT(state.error + first + v * LANES);
    for (ptrdiff_t d = 0; d < plan->diagonals; d++) {
        const double *weights = plan->diagonal + d * plan->width + first;
        const double *levels = state.level + first + plan->offset[d];
        UNROLL for (int v = 0; v < vectors; v++)
            sum[v] += AT(weights + v * LANES) * AT(levels + v * LANES);
    }
    if (plan->coupling) {
        ptrdiff_t last = first + vectors * LANES;
        add_rows(sum, vectors * LANES, plan->coupling + first, plan->width, state.level,
                 smaller(last, plan->order));
    }
    /* A narrow group alone would wait for each multiply-add to finish. */
    int is_narrow = 2 * vectors <= IIR_GROUP;
    const double *rows = plan->absorb + first;
    for (int row = 0; row < IIR_BLOCK; row += 2, rows += 2 * plan->width) {
        add_rows(sum, vectors * LANES, rows, 0, block + row, 1);
        add_rows(is_narrow ? other : sum, vectors * LANES, rows + plan->width, 0, block + row + 1, 1);
    }
    UNROLL for (int v = 0; v < vectors; v++)
        AT(state.error + first + v * LANES) = sum[v] + other[v];
}

/* The state changes by (A^block - I) state + absorb block, added with its rounding error kept. */
INLINE void iir_advance(const iir_plan *plan, iir_state state, const double *block)
{
    for (ptrdiff_t first = 0; first < plan->order; first += IIR_GROUP * LANES)
        switch ((plan->order - first + LANES - 1) / LANES) {
#define GROUP_OF(vectors) case vectors: iir_change_group(plan, state, block, first, vectors); break
            GROUP_OF(1); GROUP_OF(2); GROUP_OF(3); GROUP_OF(4); GROUP_OF(5);
            GROUP_OF(6); GROUP_OF(7); GROUP_OF(8); GROUP_OF(9);
            default: iir_change_group(plan, state, block, first, IIR_GROUP);
#undef GROUP_OF
        }
    for (ptrdiff_t m = 0; m < plan->order; m += LANES) {
        vector error = AT(state.error + m), level = add_exactly(AT(state.level + m), &error);
        mask is_normal = ~(magnitude(level) < DBL_MIN); /* subnormal numbers stay, and are slow */
        AT(state.level + m) = where(is_normal, level);
        AT(state.error + m) = where(is_normal, error);
    }
    vector sum[IIR_BLOCK / LANES] = {0};
    add_rows(sum, IIR_BLOCK, plan->emit, IIR_BLOCK, state.level, plan->order);
    UNROLL for (int v = 0; v < IIR_BLOCK / LANES; v++)
        AT(state.unforced + v * LANES) = sum[v];
}

static TARGET void iir_run(const iir_plan *shared, double *memory, column x, column y,
                           ptrdiff_t count)
{
    const iir_plan local = *shared, *plan = &local;
    iir_state state = iir_unpack(plan, memory);
    ptrdiff_t filled = (ptrdiff_t)*state.filled;
    int is_contiguous = x.stride == sizeof(double) && y.stride == sizeof(double);
    double out[IIR_BLOCK];
    for (ptrdiff_t done = 0, take; done < count; done += take) {
        take = smaller(count - done, IIR_BLOCK - filled);
        int in_place = is_contiguous && take == IIR_BLOCK;
        const double *block = in_place ? (const double *)x.data + done : state.samples;
        if (!in_place)
            gather(state.samples + filled, x, done, take);
        iir_emit(plan, state, block, in_place ? (double *)y.data + done : out);
        if (!in_place)
            scatter(y, out + filled, done, take);
        filled = (filled + take) % IIR_BLOCK;
        if (filled == 0)
            iir_advance(plan, state, block);
    }
    *state.filled = (double)filled;
}
