/* The two-parameter Mittag-Leffler function with a point in each lane. Every point of a batch gets
   the same terms or nodes, and a point whose error estimate is too large goes to the next method. */
#ifndef FRACSYM_ML_BATCH_H
#define FRACSYM_ML_BATCH_H

enum { ML_BATCH = 256, ML_BATCH_TERMS = 40, ML_BATCH_NODES = 96 };
enum { ML_NEAR, ML_FAR, ML_SHIFTED, ML_BETWEEN, ML_BATCH_METHODS };

/* A series in w = z or 1 / z. Its error is the polynomial `error` at |w|. */
typedef struct {
    int terms;
    int is_ready;
    double reach; /* the |z|^2 at which it stops being of use */
    double coefficient[ML_BATCH_TERMS + 1], error[ML_BATCH_TERMS + 1];
} ml_polynomial;

/* The trapezoidal rule on s = vertex (1 + iu)^2, as the sum of weight / (s^alpha - z) for u >= 0. */
typedef struct {
    int nodes;
    int is_ready;
    double beta, vertex, step;
    double power_x[ML_BATCH_NODES], power_y[ML_BATCH_NODES];
    double weight_x[ML_BATCH_NODES], weight_y[ML_BATCH_NODES];
    double variance[ML_BATCH_NODES]; /* of the weight, in squared roundoffs */
    double leverage[ML_BATCH_NODES]; /* |weight| times the error of the power, in roundoffs */
} ml_parabola;

typedef struct {
    struct ml_plan *scalar; /* it keeps the coefficients, and takes the points that are left */
    double alpha, beta;     /* for which the rest is planned */
    int single_valued;
    ml_polynomial near, far;
    ml_parabola between;
    /* Where the leading term in 1 / z nearly vanishes, the rule's terms would cancel. Then this
       rule gives E(z; alpha, beta - alpha) = z E(z; alpha, beta) + `leading`. */
    ml_parabola shifted;
    double leading;
} ml_batch_plan;

typedef struct {
    int count; /* whole vectors */
    _Alignas(64) double x[ML_BATCH], y[ML_BATCH];
    double real[ML_BATCH], imaginary[ML_BATCH];
    double scale[ML_BATCH]; /* at most max(|E|, |z E'|); -1 where the value is in doubt */
} ml_batch;

typedef void ml_method(ml_batch_plan *, int method, ml_batch *);

ml_batch_plan *ml_batch_new(void);
void ml_batch_free(ml_batch_plan *);

/* At up to ML_BATCH complex points, for the `parameters` alpha, beta and gamma. Returns how many
   points had to be taken one at a time. */
int ml_evaluate_batch(ml_batch_plan *, ml_method *, const double *parameters, const double *z,
                      int count, double *values, double *scales);

#endif
