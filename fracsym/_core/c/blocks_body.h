/* Products of a plan's matrices with blocks of samples or states. Several blocks at once share each
   load of the matrix. Each sum has the same order however many there are, and so the same bits. */

/* Vectors for each block that fit in the registers, in a group and alone. */
enum { TILE = 1 + LANES / 2, LONE_TILE = 8 };

/* Each block's `sums` become the rows of the matrix, each times that block's factor. */
typedef struct {
    double *sums;
    ptrdiff_t sum_stride;
    const double *matrix;
    ptrdiff_t row_stride, rows;
    const double *factors;
    ptrdiff_t factor_stride;
    int is_added; /* to what the sums hold */
} product;

INLINE void multiply_tile(product p, int blocks, ptrdiff_t first, int vectors)
{
    vector sum[BLOCK_GROUP][LONE_TILE];
    UNROLL for (int b = 0; b < blocks; b++)
        UNROLL for (int v = 0; v < vectors; v++)
            sum[b][v] = p.is_added ? AT(p.sums + b * p.sum_stride + first + v * LANES) : splat(0);
    const double *matrix = p.matrix + first;
    for (ptrdiff_t row = 0; row < p.rows; row++, matrix += p.row_stride) {
        vector entries[LONE_TILE];
        UNROLL for (int v = 0; v < vectors; v++)
            entries[v] = blocks > 1 ? in_register(AT(matrix + v * LANES)) : AT(matrix + v * LANES);
        UNROLL for (int b = 0; b < blocks; b++) {
            vector factor = in_register(splat(p.factors[b * p.factor_stride + row]));
            UNROLL for (int v = 0; v < vectors; v++)
                sum[b][v] += factor * entries[v];
        }
    }
    UNROLL for (int b = 0; b < blocks; b++)
        UNROLL for (int v = 0; v < vectors; v++)
            AT(p.sums + b * p.sum_stride + first + v * LANES) = sum[b][v];
}

/* Over `width` columns, rounded up to whole vectors. */
INLINE void multiply(product p, int blocks, ptrdiff_t width)
{
    const int most = blocks > 1 ? TILE : LONE_TILE;
    ptrdiff_t first = 0;
    for (; width - first > (most - 1) * LANES; first += most * LANES)
        multiply_tile(p, blocks, first, most);
    UNROLL for (int vectors = 1; vectors < most; vectors++)
        if ((width - first + LANES - 1) / LANES == vectors)
            multiply_tile(p, blocks, first, vectors);
}

/* Adds each block's convolution with `taps`, which has a row for each delay below WIDEST. With
   `is_masked` a sample is kept out of the lanes before it, where a NaN would pass a zero tap. */
INLINE void add_triangles(double *out, const double *taps, const double *samples, int blocks,
                          int is_masked)
{
    static const int64_t from_middle[2 * WIDEST] = {[WIDEST ... 2 * WIDEST - 1] = -1};
    enum { VECTORS = BLOCK / LANES };
    const int together = LANES == 8 ? blocks : 1;
    for (int done = 0; done < blocks; done += together) {
        vector sum[BLOCK_GROUP][VECTORS];
        UNROLL for (int v = 0; v < together * VECTORS; v++)
            sum[v / VECTORS][v % VECTORS] = AT(out + done * BLOCK + v * LANES);
        for (int lane = 0; lane < LANES; lane++) {
            const double *row = taps + lane * BLOCK;
            mask keep = *(const mask *)(from_middle + WIDEST - lane);
            UNROLL for (int first = 0; first < VECTORS; first++)
                UNROLL for (int b = 0; b < together; b++) {
                    vector sample = splat(samples[(done + b) * BLOCK + first * LANES + lane]);
                    sum[b][first] += (is_masked ? where(keep, sample) : sample) * AT(row);
                    UNROLL for (int v = first + 1; v < VECTORS; v++)
                        sum[b][v] += sample * AT(row + (v - first) * LANES);
                }
        }
        UNROLL for (int v = 0; v < together * VECTORS; v++)
            AT(out + done * BLOCK + v * LANES) = sum[v / VECTORS][v % VECTORS];
    }
}

/* Asks for a group of samples that is needed soon, so that memory works while the sums do. */
INLINE void prefetch_group(column values, ptrdiff_t start)
{
    uintptr_t address = (uintptr_t)values.data + start * sizeof(double);
    if (values.stride == sizeof(double))
        UNROLL for (int at = 0; at < BLOCK_GROUP * BLOCK; at += WIDEST)
            __builtin_prefetch((const void *)(address + at * sizeof(double)), 0, 2);
}
