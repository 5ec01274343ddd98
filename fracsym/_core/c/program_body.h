/* The register machine. A register holds PROGRAM_BLOCK values, so that decoding costs little and
   the registers stay in the cache. No instruction's target is one of its operands. Loops run over
   whole vectors, so that a value has the same bits wherever in an array it stands. */
#include "operations.h"

/* The power of two that brings a size to between 2 and 4. */
INLINE double unit_scale(double size)
{
    return size < DBL_MIN ? 0x1p1023 : from_bits(~bits_of(size) & bits_of(INFINITY));
}

/* |a / b| to within an eighth, which is enough for an error estimate and needs no division. */
INLINE double rough_ratio(double a, double b)
{
    double reciprocal = from_bits(2 * bits_of(1) - bits_of(fabs(b)));
    return provided((fabs(b) >= DBL_MIN) & (fabs(b) < 1e307), fabs(a) * reciprocal);
}

/* The larger part of the square root of x + iy. */
INLINE double root_part(double x, double y)
{
    double scale = fabs(x) + fabs(y) < 1 ? 0x1p100 : 0x1p-100;
    return sqrt(0.5 * (fabs(x) * scale + hypot(x * scale, y * scale))) / sqrt(scale);
}

INLINE int is_uniform(const double *values, ptrdiff_t count)
{
    return bits_of(values[0]) == bits_of(values[count - 1])
           && !memcmp(values, values + 1, (count - 1) * sizeof(double));
}

/* It also reports infinities of both signs, which does no harm. */
INLINE int has_nan(const double *values, ptrdiff_t count)
{
    vector sums[4] = {0};
    ptrdiff_t i = 0;
    for (; i + 4 * LANES <= count; i += 4 * LANES)
        UNROLL for (int v = 0; v < 4; v++)
            sums[v] += AT(values + i + v * LANES);
    for (; i < count; i += LANES)
        sums[0] += AT(values + i);
    return isnan(lane_sum(sums[0] + sums[1] + (sums[2] + sums[3])));
}

#define EACH(statement)                                   \
    for (ptrdiff_t i = 0; i < (count & -WIDEST); i++) {   \
        double a = first[i], b = second[i], c = third[i]; \
        (void)a, (void)b, (void)c;                        \
        statement;                                        \
    }

static TARGET __attribute__((noinline)) void run_function(
    int operation, double *restrict target, const double *first, const double *second,
    const double *third, ptrdiff_t whole)
{
    /* A function of a scalar argument is computed once a block. */
    ptrdiff_t count = is_uniform(first, whole) && is_uniform(second, whole) ? WIDEST : whole;
    switch (operation) {
#define X(name, fast, slow)                                    \
    case OP_##name:                                            \
        EACH(target[i] = (fast))                               \
        if (has_nan(target, count))                            \
            EACH(if (isnan(target[i])) target[i] = (slow))     \
        break;
        FUNCTIONS(X)
#undef X
    }
    for (ptrdiff_t i = count; i < whole; i += LANES)
        AT(target + i) = AT(target);
}

INLINE void run_operation(const program *code, instruction step, double *restrict target,
                          ptrdiff_t count)
{
    const double *first = code->contents[step.a], *second = code->contents[step.b];
    const double *third = code->contents[step.c];
    /* A constant is read from one place, which leaves the cache to the other registers. */
    const ptrdiff_t first_step = step.a < code->constants ? 0 : WIDEST;
    const ptrdiff_t second_step = step.b < code->constants ? 0 : WIDEST;
    switch (step.operation) {
#define X(name, result)                                                     \
    case OP_##name:                                                         \
        _Pragma("GCC unroll 4") for (ptrdiff_t i = 0; i < count; i += WIDEST) { \
            UNROLL for (int v = 0; v < WIDEST; v += LANES) {                \
                vector a = AT(first + v), b = AT(second + v);               \
                (void)b, AT(target + i + v) = (result);                     \
            }                                                               \
            first += first_step, second += second_step;                     \
        }                                                                   \
        break;
        ARITHMETIC(X)
#undef X
#define X(name, result) case OP_##name: EACH(target[i] = (result)) break;
        OPERATIONS(X)
#undef X
    default:
        run_function(step.operation, target, first, second, third, count);
    }
}

#undef EACH

INLINE double *block_of(column values, ptrdiff_t start)
{
    return (double *)(values.data + start * values.stride);
}

INLINE void load_block(double *restrict target, column from, ptrdiff_t start, ptrdiff_t count)
{
    const double *values = block_of(from, start);
    ptrdiff_t i = 0;
    if (from.stride == 2 * sizeof(double))
        for (; i < count; i++)
            target[i] = values[2 * i];
    else
        gather(target, from, start, i = from.stride ? count : 1);
    for (double last = target[i - 1]; i < ((count + WIDEST - 1) & -WIDEST); i++)
        target[i] = last;
}

INLINE void store_block(column to, const double *restrict values, ptrdiff_t start, ptrdiff_t count)
{
    double *target = block_of(to, start);
    if (to.stride == 2 * sizeof(double))
        _Pragma("GCC unroll 4") for (ptrdiff_t i = 0; i < count; i++)
            target[2 * i] = values[i];
    else if (target != values)
        scatter(to, values, start, count);
}

/* Negative or NaN where a value is not finite, or its noise is too large. The noise that is always
   allowed is that of compiler/repair.py. */
INLINE double leeway(double value, double noise, double most)
{
    return (value - value) + (most * fabs(value) + 1e-270 - fabs(noise));
}

INLINE void flag_doubts(char *flags, const double *values, const double *noise, double most,
                        ptrdiff_t count)
{
    uint64_t any = 0;
    for (ptrdiff_t i = 0; i < count; i++) {
        uint64_t bits = bits_of(leeway(values[i], noise[i], most));
        any |= bits | (bits_of(INFINITY) - bits); /* the second wraps for a NaN */
    }
    for (ptrdiff_t i = 0; any & SIGN_BIT && i < count; i++)
        flags[i] = !(leeway(values[i], noise[i], most) >= 0);
}

/* Asks for the next block of the columns, a little at each instruction, so that memory works while
   the arithmetic does. */
INLINE void prefetch_share(const program *code, ptrdiff_t start, ptrdiff_t at, ptrdiff_t share)
{
    for (const column *c = code->columns; c < code->columns + code->column_count; c++)
        if (c->stride == sizeof(double) || c->stride == 2 * sizeof(double))
            for (ptrdiff_t i = at; i < smaller(at + share, PROGRAM_BLOCK); i += WIDEST) {
                uintptr_t address = (uintptr_t)c->data + (start + PROGRAM_BLOCK + i) * c->stride;
                __builtin_prefetch((const void *)address, 0, 2);
                if (c->stride > (ptrdiff_t)sizeof(double))
                    __builtin_prefetch((const void *)(address + 64), 0, 2);
            }
}

/* A contiguous column is read and written where it lies. */
INLINE void run_step(const program *code, ptrdiff_t k, ptrdiff_t start, ptrdiff_t count)
{
    const instruction step = code->steps[k];
    const double **contents = code->contents;
    if (step.operation == OP_store) {
        store_block(code->columns[step.target], contents[step.a], start, count);
    } else if (step.operation == OP_doubt) {
        char *flags = code->columns[step.target].data + start;
        flag_doubts(flags, contents[step.a], contents[step.b], *contents[step.c], count);
    } else {
        const instruction next = code->steps[k + 1]; /* the last one is a store or a doubt */
        int is_load = step.operation == OP_load;
        int is_stored = next.operation == OP_store && next.a == step.target;
        column own = is_load ? code->columns[step.a] : is_stored ? code->columns[next.target] : (column){0};
        int is_in_place = own.stride == sizeof(double) && count % WIDEST == 0;
        double *target = is_in_place ? block_of(own, start)
                                     : code->registers + (ptrdiff_t)step.target * PROGRAM_BLOCK;
        if (!is_load)
            run_operation(code, step, target, (count + WIDEST - 1) & -WIDEST);
        else if (!is_in_place)
            load_block(target, own, start, count);
        contents[step.target] = target;
    }
}

static TARGET void program_run(const program *code, ptrdiff_t start, ptrdiff_t stop)
{
    const ptrdiff_t share = WIDEST * (1 + (PROGRAM_BLOCK / WIDEST - 1) / code->length);
    for (; start < stop; start += PROGRAM_BLOCK)
        for (ptrdiff_t k = 0; k < code->length; k++) {
            if (k * share < PROGRAM_BLOCK)
                prefetch_share(code, start, k * share, share);
            run_step(code, k, start, smaller(stop - start, PROGRAM_BLOCK));
        }
}
