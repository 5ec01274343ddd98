/* What the methods for the Mittag-Leffler function share. */
#ifndef FRACSYM_ML_METHODS_H
#define FRACSYM_ML_METHODS_H

#include <complex.h>
#include <float.h>
#include <math.h>
#include <stdbool.h>
#include <stdlib.h>

#include "mittag_leffler.h"

#define ROUNDOFF (DBL_EPSILON / 2)
#define NEGLIGIBLE 1e-17 /* a term this small against the sum ends a series */
#define GOOD 4e-14       /* an error estimate that no other method need improve on */

enum {
    ML_MAX_TERMS = 4096,
    ML_BRANCH_TERMS = 64,
    ML_MAX_SINGULARITIES = 64,
    ML_VERTICES = 24,
    ML_LEVELS = 5,
};

typedef struct {
    double coefficient;
    double envelope; /* bounds |coefficient|, and has none of its zeros */
} ml_term;

/* Coefficients (gamma)_k / (k! Gamma(x_k)), computed as they are needed. */
typedef struct {
    int count;
    double binomial;
    ml_term terms[ML_MAX_TERMS];
} ml_series;

typedef struct {
    double complex weight;
    double complex power; /* s^-alpha */
    double noise;         /* of the weight, in roundoffs */
} ml_node;

typedef struct {
    int count;
    ml_node *nodes;
} ml_rule;

struct ml_plan {
    double alpha, beta, gamma;
    int pole_order;     /* gamma if that is a small integer, else 0 */
    bool single_valued; /* no cut along the negative axis, so the expansion at infinity ends */
    double log_amplitude; /* log(alpha^-gamma / Gamma(gamma)) */
    int branch_count;
    double branch[ML_BRANCH_TERMS];
    ml_rule rules[ML_VERTICES][ML_LEVELS];
    ml_series origin, infinity;
};

/* An argument, with the solutions s = radius * direction of s^alpha = z on the principal sheet. */
typedef struct {
    double complex z;
    double modulus, log_modulus, radius, log_radius;
    double half_turns; /* arg z / pi, which is exact on the axes */
    int singularities; /* -1 if there are too many */
    double angle[ML_MAX_SINGULARITIES]; /* in half turns */
    double complex direction[ML_MAX_SINGULARITIES];
} ml_point;

/* All three are to be multiplied by exp(log_scale). */
typedef struct {
    double complex value, slope; /* E and z E' */
    double error;
    double log_scale;
} ml_estimate;

#define ML_FAILED ((ml_estimate){.error = INFINITY})

static inline double complex make_complex(double real, double imaginary)
{
    union { double parts[2]; double complex value; } number = {{real, imaginary}};
    return number.value;
}

/* Between |z| and 1.42 |z|. */
static inline double size_of(double complex z) { return fabs(creal(z)) + fabs(cimag(z)); }

static inline double ml_scale(ml_estimate estimate)
{
    return fmax(cabs(estimate.value), cabs(estimate.slope));
}

/* The error against max(|E|, |z E'|); infinite if anything went wrong. */
static inline double ml_relative_error(ml_estimate estimate)
{
    if (!isfinite(size_of(estimate.value) + size_of(estimate.slope) + estimate.error))
        return INFINITY;
    return estimate.error == 0 ? 0 : estimate.error / ml_scale(estimate);
}

double complex exp_i_pi(double half_turns);
ml_term ml_origin_term(ml_plan *plan, int k);
ml_term ml_infinity_term(ml_plan *plan, int k);
void ml_prepare_branch_series(ml_plan *plan);

ml_estimate ml_taylor(ml_plan *plan, const ml_point *point);
ml_estimate ml_asymptotic(ml_plan *plan, const ml_point *point);
ml_estimate ml_contour(ml_plan *plan, const ml_point *point);

/* The u past which exp(s) s^power on the parabola is below exp(-decay) of its peak. */
double ml_parabola_end(double vertex, double power, double decay);

/* Adds the contribution of one singularity to an estimate. */
void ml_add_singularity(ml_plan *plan, const ml_point *point, int index, ml_estimate *sum);

/* The logarithm of the size of that contribution, for a singularity with this real part. */
static inline double ml_log_strength(const ml_plan *plan, const ml_point *point, double real_part)
{
    return real_part + (plan->gamma - plan->beta) * point->log_radius + plan->log_amplitude;
}

#endif
