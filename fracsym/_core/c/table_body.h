/* Piecewise polynomials. */

enum { TABLE_RUN = 4 * LANES };

/* At one point. The lanes hold coefficients, so the order of the points does not matter. */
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

/* At TABLE_RUN points in the lanes, if they all lie in this panel, as sorted points mostly do. */
INLINE int run_in_panel(const table *pieces, ptrdiff_t panel, const double *x, double *y)
{
    const double centre = pieces->geometry[2 * panel], scale = pieces->geometry[2 * panel + 1];
    if (!(fabs((x[TABLE_RUN - 1] - centre) * scale) < 1))
        return 0;
    double u[TABLE_RUN], values[2][TABLE_RUN];
    uint64_t outside = 0;
    for (int i = 0; i < TABLE_RUN; i++) {
        u[i] = (x[i] - centre) * scale;
        outside |= bits_of(1) - bits_of(fabs(u[i])); /* wraps for |u| > 1 and for NaN */
    }
    if (outside & SIGN_BIT)
        return 0;
    for (int part = 0; part < pieces->parts; part++) {
        const double *coefficients = pieces->coefficients + (panel * pieces->parts + part) * TABLE_TERMS;
        UNROLL for (int i = 0; i < TABLE_RUN; i += LANES) {
            vector sum = splat(coefficients[TABLE_TERMS - 1]);
            UNROLL for (int k = TABLE_TERMS - 2; k >= 0; k--)
                sum = sum * AT(u + i) + coefficients[k];
            AT((pieces->parts == 1 ? y : values[part]) + i) = sum;
        }
    }
    for (int i = 0; pieces->parts == 2 && i < TABLE_RUN; i++)
        y[2 * i] = values[0][i], y[2 * i + 1] = values[1][i];
    return 1;
}

/* Returns the number of points outside every panel, and lists them in `missed`. */
static TARGET ptrdiff_t table_run(const table *shared, const double *x, double *y, ptrdiff_t count,
                                  int64_t *missed)
{
    const table pieces = *shared;
    ptrdiff_t misses = 0;
    for (ptrdiff_t i = 0; i < count;) {
        ptrdiff_t panel = pieces.panel[slot_of(pieces.map, x[i])], stop = smaller(i + TABLE_RUN, count);
        if (panel >= 0 && stop == i + TABLE_RUN && run_in_panel(&pieces, panel, x + i, y + i * pieces.parts))
            i = stop;
        for (; i < stop; i++) {
            if ((panel = pieces.panel[slot_of(pieces.map, x[i])]) < 0) {
                missed[misses++] = i;
                continue;
            }
            double u = (x[i] - pieces.geometry[2 * panel]) * pieces.geometry[2 * panel + 1];
            const double *coefficients = pieces.coefficients + panel * pieces.parts * TABLE_TERMS;
            y[i * pieces.parts] = polynomial(coefficients, u);
            if (pieces.parts == 2)
                y[2 * i + 1] = polynomial(coefficients + TABLE_TERMS, u);
        }
    }
    return misses;
}
