/* One variant of every vector loop. The including file defines VARIANT, TARGET and LANES. */
#include <float.h>
#include <math.h>
#include <string.h>

#include "variants.h"

#define INLINE static inline __attribute__((always_inline)) TARGET
#define UNROLL _Pragma("GCC unroll 32")

/* Aligned as a double, so that it loads from anywhere in an array. */
typedef double vector __attribute__((vector_size(8 * LANES), aligned(8), may_alias));
#define AT(pointer) (*(vector *)(pointer))

INLINE void gather(double *restrict to, column from, ptrdiff_t start, ptrdiff_t count)
{
    const char *data = from.data + start * from.stride;
    if (from.stride == sizeof(double))
        memcpy(to, data, count * sizeof(double));
    else
        for (ptrdiff_t i = 0; i < count; i++)
            memcpy(to + i, data + i * from.stride, sizeof(double));
}

INLINE void scatter(column to, const double *restrict from, ptrdiff_t start, ptrdiff_t count)
{
    char *data = to.data + start * to.stride;
    if (to.stride == sizeof(double))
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

#include "gl_body.h"
#include "program_body.h"
#include "table_body.h"

#define DEFINE_VARIANT_(name) const variant name##_variant = {#name, gl_run, table_run, program_run}
#define DEFINE_VARIANT(name) DEFINE_VARIANT_(name)
DEFINE_VARIANT(VARIANT);
