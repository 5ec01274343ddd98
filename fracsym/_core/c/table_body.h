/* Piecewise polynomials. The lanes hold coefficients, not points, so the order of the points
   does not matter. */

INLINE double polynomial(const double *coefficients, double u)
{
    double step = u;
    UNROLL for (int power = 1; power < LANES; power *= 2)
        step *= step;
    vector sum = AT(coefficients + TABLE_TERMS - LANES);
    UNROLL for (int k = TABLE_TERMS - 2 * LANES; k >= 0; k -= LANES)
        sum = sum * step + AT(coefficients + k);
    double value = sum[LANES - 1];
    UNROLL for (int lane = LANES - 2; lane >= 0; lane--)
        value = value * u + sum[lane];
    return value;
}

/* Returns the number of points outside every panel, and lists them in `missed`. */
static TARGET ptrdiff_t table_run(const table *shared, const double *x, double *y, ptrdiff_t count,
                                  int64_t *missed)
{
    const table pieces = *shared;
    ptrdiff_t misses = 0;
    for (ptrdiff_t i = 0; i < count; i++, y += pieces.parts) {
        ptrdiff_t panel = pieces.panel[slot_of(pieces.map, x[i])];
        if (panel < 0) {
            missed[misses++] = i;
            continue;
        }
        double u = (x[i] - pieces.geometry[2 * panel]) * pieces.geometry[2 * panel + 1];
        const double *coefficients = pieces.coefficients + panel * pieces.parts * TABLE_TERMS;
        y[0] = polynomial(coefficients, u);
        if (pieces.parts == 2)
            y[1] = polynomial(coefficients + TABLE_TERMS, u);
    }
    return misses;
}
