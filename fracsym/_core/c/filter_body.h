/* Any rational filter: a delay, then a finite sum, then a recursion on what is older still. */

INLINE column contiguous(const double *values)
{
    return (column){(char *)values, sizeof(double)};
}

/* The window of the first output starts one sample after `history`. */
INLINE void add_recursion(const filter_plan *plan, double *memory, const double *history,
                          double *out, ptrdiff_t count)
{
    double tail[FILTER_PIECE];
    for (ptrdiff_t done = 0, take; plan->iir.order && done < count; done += take) {
        take = smaller(count - done, FILTER_PIECE);
        if (count > FILTER_PIECE && is_interrupted(2.0 * take * plan->iir.order))
            return;
        iir_run(&plan->iir, memory, contiguous(history + done), contiguous(tail), take);
        for (ptrdiff_t i = 0; i < take; i++)
            out[done + i] += tail[i];
    }
}

/* Costs in multiply-adds of one lane. */
INLINE int fft_pays(const filter_plan *plan, ptrdiff_t count)
{
    double size = plan->fir.fft_size;
    return size && (double)count * plan->fir.length >
                       8 * LANES * size * __builtin_ctzll(plan->fir.fft_size) + 8.0 * plan->delay;
}

/* Returns how many samples it has filtered: none if there is no memory for it. */
static TARGET ptrdiff_t filter_long_stretch(const filter_plan *plan, double *memory,
                                            double *history, column x, column y, ptrdiff_t count)
{
    ptrdiff_t past = filter_past(plan), batch = 2 * LANES * fir_hop(&plan->fir), done = 0;
    char *space = malloc(sizeof(point) * (plan->fir.fft_size + 1) +
                         sizeof(double) * (past + 2 * batch));
    if (space == NULL)
        return 0;
    point *data = (point *)(space + -(uintptr_t)space % sizeof(point));
    double *out = (double *)(data + plan->fir.fft_size), *samples = out + batch;
    memcpy(samples, history, past * sizeof(double));
    for (ptrdiff_t take; fft_pays(plan, take = smaller(count - done, batch)); done += take) {
        gather(samples + past, x, done, take);
        memset(samples + past + take, 0, (batch - take) * sizeof(double));
        int in_place = take == batch && y.stride == sizeof(double);
        double *target = in_place ? (double *)y.data + done : out;
        fir_by_fft(&plan->fir, samples + 1, target, take, data);
        if (is_interrupted(0))
            break;
        add_recursion(plan, memory, samples, target, take);
        if (!in_place)
            scatter(y, out, done, take);
        memmove(samples, samples + take, past * sizeof(double));
    }
    memcpy(history, samples, past * sizeof(double));
    free(space);
    return done;
}

static TARGET void filter_run(const filter_plan *plan, double *memory, column x, column y,
                              ptrdiff_t count)
{
    ptrdiff_t past = filter_past(plan), room = filter_room(plan), done = 0;
    if (past == 0) {
        iir_run(&plan->iir, memory, x, y, count);
        return;
    }
    double *start = memory + iir_state_size(&plan->iir), *samples = start + 1;
    ptrdiff_t oldest = (ptrdiff_t)*start;
    if (fft_pays(plan, count))
        done = filter_long_stretch(plan, memory, samples + oldest, x, y, count);
    double out[FILTER_PIECE + FIR_BLOCK];
    for (ptrdiff_t take; done < count; done += take) {
        if (plan->fir.fft_size && is_interrupted(0))
            break;
        take = smaller(smaller(count - done, FILTER_PIECE), room - oldest);
        gather(samples + oldest + past, x, done, take);
        fir_direct(&plan->fir, samples + oldest + 1, out, take);
        add_recursion(plan, memory, samples + oldest, out, take);
        scatter(y, out, done, take);
        oldest += take;
        if (oldest == room) {
            memmove(samples, samples + room, past * sizeof(double));
            oldest = 0;
        }
    }
    *start = (double)oldest;
}
