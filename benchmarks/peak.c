/* Nothing but independent multiply-adds, in registers. bench_peak.py sets LANES and the target. */
typedef double vector __attribute__((vector_size(8 * LANES)));
enum { CHAINS = 12, STEPS = 500000 }; /* enough chains to cover the latency */

/* Returns how many it did. */
double multiply_adds(double factor, double *result)
{
    vector sums[CHAINS];
    for (int k = 0; k < CHAINS; k++)
        sums[k] = (vector){k};
    for (int step = 0; step < STEPS; step++)
        _Pragma("GCC unroll 12") for (int k = 0; k < CHAINS; k++)
            sums[k] = sums[k] * factor + 1;
    for (int k = 0; k < CHAINS * LANES; k++)
        *result += sums[k / LANES][k % LANES];
    return (double)CHAINS * STEPS * LANES;
}
