/* A sampled control loop. simulate/running.py fills it. */
#ifndef FRACSYM_LOOP_H
#define FRACSYM_LOOP_H

enum { LOOP_BLOCK = 32 };
enum { PLANT, FILTER, LAGGING }; /* the last two are the factors of simulate/windup.py */

/* A state space (A, B, C, D) that answers each sample at once, but advances once a block. */
typedef struct {
    ptrdiff_t order, width; /* the width is the order, rounded up to a multiple of WIDEST */
    double direct, next;    /* the response at the lags 0 and 1 */
    const double *taps;     /* [WIDEST][LOOP_BLOCK]: the later lags, delayed by the row */
    const double *absorb;   /* [length][width]: what each sample adds to the next state */
    const double *emit;     /* [order][LOOP_BLOCK]: what the state adds to each output */
    const int64_t *starts, *columns;
    const double *change;   /* A^length - I, by compressed rows */
    double *state;          /* [2][width]; the second half is scratch */
    double *inputs;         /* NULL, or a record of all inputs ... */
    const double *older;    /* ... from which the caller sums the lags that the state lacks */
} loop_part;

/* Its levels are low + step k for k from first to last. A step of zero passes everything. */
typedef struct {
    double low, step, first, last;
} quantiser;

typedef struct {
    loop_part parts[LAGGING + 1];
    int part_count;
    ptrdiff_t length; /* of a block; at most LOOP_BLOCK */
    ptrdiff_t plant_delay, hold_delay, filter_delay; /* the first two add up to at least 1 */
    column reference, disturbance, offset, noise;    /* the last three may be NULL */
    double low, high;
    quantiser adc, dac;
    double counts, carry; /* of an encoder, or zero; and the part of a count that it has left */
    int carries;
    double *output, *measurement, *control; /* the first two are one array for an ideal sensor */
} loop;

#endif
