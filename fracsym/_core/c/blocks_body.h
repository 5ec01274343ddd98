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

/* Each block's convolution with `taps`, which has a row for each delay below WIDEST. */
typedef struct {
    const double *taps, *samples;
    int is_masked; /* keeps a sample out of the lanes before it, where a NaN would pass a zero tap */
} triangle;

/* Some vectors of each block, from column `first`, while they are in the registers. */
typedef struct {
    int blocks, vectors;
    ptrdiff_t first;
    vector sum[BLOCK_GROUP][LONE_TILE];
} tile;

#define EACH_SUM(t) \
    UNROLL for (int b = 0; b < (t)->blocks; b++) UNROLL for (int v = 0; v < (t)->vectors; v++)

INLINE vector entry(const tile *t, const double *address)
{
    return t->blocks > 1 ? in_register(AT(address)) : AT(address);
}

INLINE void start_tile(tile *t, product p)
{
    EACH_SUM(t)
        t->sum[b][v] = p.is_added ? AT(p.sums + b * p.sum_stride + t->first + v * LANES) : splat(0);
    const double *matrix = p.matrix + t->first;
    for (ptrdiff_t row = 0; row < p.rows; row++, matrix += p.row_stride) {
        vector entries[LONE_TILE];
        UNROLL for (int v = 0; v < t->vectors; v++)
            entries[v] = entry(t, matrix + v * LANES);
        UNROLL for (int b = 0; b < t->blocks; b++) {
            vector factor = in_register(splat(p.factors[b * p.factor_stride + row]));
            UNROLL for (int v = 0; v < t->vectors; v++)
                t->sum[b][v] += factor * entries[v];
        }
    }
}

INLINE void add_triangle(tile *t, triangle own)
{
    static const int64_t from_middle[2 * WIDEST] = {[WIDEST ... 2 * WIDEST - 1] = -1};
    UNROLL for (int at = 0; at < t->first + t->vectors * LANES; at += LANES) {
        const int own_vector = (at - t->first) / LANES; /* earlier ones get nothing */
        /* Unrolled, it would tempt the compiler to keep more taps than there are registers. */
        _Pragma("GCC unroll 1") for (int lane = 0; lane < LANES; lane++) {
            const double *row = own.taps + lane * BLOCK;
            mask keep = *(const mask *)(from_middle + WIDEST - lane);
            vector entries[LONE_TILE];
            UNROLL for (int v = 0; v < t->vectors; v++)
                entries[v] = v < own_vector ? splat(0) : entry(t, row + (v - own_vector) * LANES);
            UNROLL for (int b = 0; b < t->blocks; b++) {
                vector sample = in_register(splat(own.samples[b * BLOCK + at + lane]));
                vector kept = own.is_masked ? where(keep, sample) : sample;
                UNROLL for (int v = 0; v < t->vectors; v++)
                    if (v >= own_vector)
                        t->sum[b][v] += (v == own_vector ? kept : sample) * entries[v];
            }
        }
    }
}

INLINE void store_tile(const tile *t, product p)
{
    EACH_SUM(t) AT(p.sums + b * p.sum_stride + t->first + v * LANES) = t->sum[b][v];
}

#undef EACH_SUM

INLINE void multiply_tile(product p, int blocks, ptrdiff_t first, int vectors)
{
    tile t;
    t.blocks = blocks, t.first = first, t.vectors = vectors;
    start_tile(&t, p);
    store_tile(&t, p);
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

INLINE void multiply_with_triangle(product p, triangle own, int blocks)
{
    const int most = blocks > 1 ? TILE : LONE_TILE;
    UNROLL for (int stop = BLOCK / LANES; stop > 0; stop -= most) {
        tile t;
        t.blocks = blocks, t.vectors = smaller(stop, most), t.first = (stop - t.vectors) * LANES;
        start_tile(&t, p);
        add_triangle(&t, own);
        store_tile(&t, p);
    }
}

/* The outputs of whole blocks: a product over BLOCK columns, plus each block's own triangle. */
INLINE void block_outputs(product p, triangle own, int blocks)
{
    if (LANES > 2 || blocks == 1) {
        multiply_with_triangle(p, own, blocks);
        return;
    }
    /* With two lanes a broadcast is dear, and the wide tile of a lone block needs fewer. */
    multiply(p, blocks, BLOCK);
    p.rows = 0, p.is_added = 1;
    for (int b = 0; b < blocks; b++, p.sums += p.sum_stride, own.samples += BLOCK)
        multiply_with_triangle(p, own, 1);
}

/* Asks for a group of samples that is needed soon, so that memory works while the sums do. */
INLINE void prefetch_group(column values, ptrdiff_t start)
{
    uintptr_t address = (uintptr_t)values.data + start * sizeof(double);
    if (values.stride == sizeof(double))
        UNROLL for (int at = 0; at < BLOCK_GROUP * BLOCK; at += WIDEST)
            __builtin_prefetch((const void *)(address + at * sizeof(double)), 0, 2);
}
