/* The plans that the vector bodies run, and the table through which a variant is called. */
#ifndef FRACSYM_VARIANTS_H
#define FRACSYM_VARIANTS_H

#include <stddef.h>
#include <stdint.h>

#include "ml_batch.h"

#if defined(__x86_64__) && defined(__GNUC__)
#define FRACSYM_X86 1
#endif

enum { WIDEST = 8 };                  /* lanes of the widest variant */
enum { BLOCK = 32, BLOCK_GROUP = 4 }; /* samples a step of a recursion, and steps taken together */

/* Grünwald-Letnikov filter. gl_plan.c explains the scheme. */
enum { GL_OPENING = 448, GL_HORIZON = 512, GL_PROXIES = 12 };

typedef struct {
    ptrdiff_t head;  /* lags 0..head are summed directly */
    ptrdiff_t used;  /* running modes, the proxies first */
    ptrdiff_t modes; /* the same, rounded up to a multiple of WIDEST */
    ptrdiff_t slow;  /* modes updated once a horizon; a multiple of WIDEST */
    ptrdiff_t sums;  /* running sums applied to the output */
    int has_opening; /* the first outputs are plain sums, so that a short run needs no modes */
    double scale;
    const double *taps;        /* for the head and the opening */
    const double *triangle;    /* [WIDEST][BLOCK]: lags past the head, delayed by the row */
    const double *absorb;      /* [BLOCK][modes] */
    const double *emit;        /* [modes][BLOCK] */
    const double *decay;       /* [modes], over a block */
    const double *weight;      /* [modes] */
    const double *shares;      /* [slow / WIDEST][GL_PROXIES][WIDEST]: of each proxy in a mode */
    const double *slow_weight; /* [slow] */
    const double *slow_loss;   /* [slow]: 1 - decay over a horizon */
} gl_plan;

/* Returns the memory that the caller must free, or NULL if there is none. */
void *gl_make_plan(gl_plan *, double order, double scale, int is_short);

static inline ptrdiff_t gl_state_size(const gl_plan *plan)
{
    return 2 + plan->head + GL_HORIZON + 2 * (plan->modes + plan->slow + plan->sums);
}

/* Rational filters. numerics/filter_plan.py fills the plan. */
enum { IIR_DIAGONALS = 6, FIR_PROBE = 32, FILTER_PIECE = 512 };

/* For the state space (A, B, C, D). A^BLOCK - I is the diagonals plus the coupling. */
typedef struct {
    ptrdiff_t order;
    ptrdiff_t width;                 /* the order, rounded up to a multiple of WIDEST */
    ptrdiff_t diagonals;
    ptrdiff_t offset[IIR_DIAGONALS]; /* column less row, from -1 to 1 */
    const double *diagonal;          /* [diagonals][width] */
    const double *coupling;          /* [order][width]: the lower triangle, transposed; or NULL */
    const double *taps;   /* [WIDEST][BLOCK]: the impulse response, delayed by the row */
    const double *absorb; /* [BLOCK][width]: what each sample adds to the next state */
    const double *emit;   /* [order][BLOCK]: what the state adds to each output */
} iir_plan;

typedef struct {
    ptrdiff_t length;
    const double *taps;     /* [length], the oldest sample's first */
    ptrdiff_t fft_size;     /* a power of 2; zero for a short filter */
    const double *spectrum; /* [fft_size] complex, bit-reversed and divided by fft_size */
    const double *twiddles; /* complex, in the order of their use */
    double norm;            /* the root of the sum of the squared taps */
    ptrdiff_t probe;        /* where the FIR_PROBE largest taps start */
} fir_plan;

typedef struct {
    ptrdiff_t delay;
    fir_plan fir;
    iir_plan iir; /* its input is delayed by filter_past */
} filter_plan;

static inline ptrdiff_t iir_state_size(const iir_plan *plan)
{
    return plan->order ? 2 * (WIDEST + BLOCK) + (BLOCK_GROUP + 1) * (2 * plan->width + WIDEST) : 0;
}

static inline ptrdiff_t filter_past(const filter_plan *plan)
{
    return plan->delay + plan->fir.length;
}

/* New samples are appended to the past ones until they fill this room. */
static inline ptrdiff_t filter_room(const filter_plan *plan)
{
    return FILTER_PIECE * (1 + filter_past(plan) / (4 * FILTER_PIECE));
}

static inline ptrdiff_t filter_state_size(const filter_plan *plan)
{
    ptrdiff_t past = filter_past(plan), overrun = 8 * WIDEST;
    return iir_state_size(&plan->iir) + (past ? 1 + past + filter_room(plan) + overrun : 0);
}

/* Piecewise polynomials, found through the leading bits of the argument. */
enum { TABLE_TERMS = 16 };

typedef struct {
    int shift;        /* the bits of |x| shifted right by this, less `first`, number its slot */
    int64_t first;
    int64_t per_sign; /* the slots of negative x follow those of positive x */
} slot_map;

/* 2 * per_sign stands for every x out of range. */
static inline int64_t slot_of(slot_map map, double x)
{
    union { double value; uint64_t bits; } word = {x};
    uint64_t slot = ((word.bits & INT64_MAX) >> map.shift) - (uint64_t)map.first;
    if (slot >= (uint64_t)map.per_sign)
        return 2 * map.per_sign;
    return (int64_t)slot + (word.bits >> 63 ? map.per_sign : 0);
}

typedef struct {
    slot_map map;
    int parts;                  /* 1 for real values, 2 for complex ones */
    const int32_t *panel;       /* [2 * per_sign + 1]; negative where there is none */
    const double *geometry;     /* [panels][2]: centre and reciprocal half-width */
    const double *coefficients; /* [panels][parts][TABLE_TERMS], rising powers */
} table;

/* Register programs. */
enum { PROGRAM_BLOCK = 256 };

typedef struct {
    int32_t operation, target, a, b, c;
} instruction;

typedef struct {
    char *data;
    ptrdiff_t stride; /* in bytes */
} column;

typedef struct {
    const instruction *steps;
    const column *columns;
    ptrdiff_t length, column_count, constants;
    double *registers;
    const double **contents; /* of each register: its own memory, or a block of a column */
} program;

#include "loop.h"

typedef struct {
    const char *name;
    void (*gl_run)(const gl_plan *, double *state, column x, column y, ptrdiff_t count);
    void (*filter_run)(const filter_plan *, double *state, column x, column y, ptrdiff_t count);
    ptrdiff_t (*table_run)(const table *, const double *x, double *y, ptrdiff_t count,
                           int64_t *missed);
    void (*program_run)(const program *, ptrdiff_t start, ptrdiff_t stop);
    ml_method *ml_run;
    void (*loop_run)(loop *, ptrdiff_t start, ptrdiff_t stop);
} variant;

/* The variants that this processor can run, slowest first; NULL past the last. */
const variant *supported_variant(int index);

/* Counts a thread's multiply-adds, and now and then asks `interrupt_check`. If that says so, the
   caller returns at once and leaves its outputs undefined. */
int is_interrupted(double effort);
extern int (*interrupt_check)(void);

/* The name of an operation of the register machine; NULL past the last. */
const char *operation_name(int operation);

#endif
