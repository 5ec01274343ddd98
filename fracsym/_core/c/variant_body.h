/* One variant of every vector loop. The including file defines VARIANT, TARGET and LANES. */
#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "variants.h"

#define INLINE static inline __attribute__((always_inline)) TARGET
#define UNROLL _Pragma("GCC unroll 32")

/* Aligned as a double, so that it loads from anywhere in an array. */
typedef double vector __attribute__((vector_size(8 * LANES), aligned(8), may_alias));
#define AT(pointer) (*(vector *)(pointer))

/* What a comparison of vectors gives: all bits set in the lanes where it holds. */
typedef int64_t mask __attribute__((vector_size(8 * LANES), aligned(8), may_alias));

INLINE ptrdiff_t smaller(ptrdiff_t a, ptrdiff_t b) { return a < b ? a : b; }
INLINE vector splat(double value) { return value - (vector){0}; }
INLINE vector where(mask keep, vector values) { return (vector)(keep & (mask)values); }
INLINE vector magnitude(vector values) { return (vector)((mask)values & INT64_MAX); }

INLINE vector larger(vector a, vector b)
{
    mask is_first = a > b;
    return (vector)((is_first & (mask)a) | (~is_first & (mask)b));
}

/* Knuth's two-sum: returns level + *change, and leaves the rounding error in *change. */
INLINE vector add_exactly(vector level, vector *change)
{
    vector next = level + *change, taken = next - level;
    *change = (level - (next - taken)) + (*change - taken);
    return next;
}

/* Keeps the compiler from loading a value again at each use. */
INLINE vector in_register(vector value)
{
#if defined(FRACSYM_X86) && defined(NATIVE_LANES)
    __asm__("" : "+v"(value));
#endif
    return value;
}

INLINE void gather(double *restrict to, column from, ptrdiff_t start, ptrdiff_t count)
{
    const char *data = from.data + start * from.stride;
    if (from.stride == sizeof(double) && count > 1)
        memcpy(to, data, count * sizeof(double));
    else
        for (ptrdiff_t i = 0; i < count; i++)
            memcpy(to + i, data + i * from.stride, sizeof(double));
}

INLINE void scatter(column to, const double *restrict from, ptrdiff_t start, ptrdiff_t count)
{
    char *data = to.data + start * to.stride;
    if (to.stride == sizeof(double) && count > 1)
        memcpy(data, from, count * sizeof(double));
    else
        for (ptrdiff_t i = 0; i < count; i++)
            memcpy(data + i * to.stride, from + i, sizeof(double));
}

/* sum[0..width) += the rows of a matrix, each times its factor. With a constant width the sums
   stay in registers. */
INLINE void add_rows(vector *sum, int width, const double *matrix, ptrdiff_t row_stride,
                     const double *factors, ptrdiff_t rows)
{
    for (ptrdiff_t row = 0; row < rows; row++, matrix += row_stride) {
        double factor = factors[row];
        UNROLL for (int v = 0; v < width / LANES; v++)
            sum[v] += factor * AT(matrix + v * LANES);
    }
}

#include "blocks_body.h"
#include "elementary_body.h"
#include "fft_body.h"
#include "fir_body.h"
#include "iir_body.h"
/* These build on those above. */
#include "filter_body.h"
#include "gl_body.h"
#include "loop_body.h"
#include "ml_batch_body.h"
#include "program_body.h"
#include "table_body.h"

#define DEFINE_VARIANT_(name) \
    const variant name##_variant = {#name, gl_run, filter_run, table_run, program_run, ml_run, loop_run}
#define DEFINE_VARIANT(name) DEFINE_VARIANT_(name)
DEFINE_VARIANT(VARIANT);
