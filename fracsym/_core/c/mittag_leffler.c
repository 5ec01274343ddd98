/* Chooses among the methods for the Mittag-Leffler function. */
#include <stddef.h>
#include <string.h>

#include "ml_methods.h"

#define ACCEPTED 5e-13 /* half the promised error; the estimates are pessimistic */

static void forget(ml_plan *plan)
{
    for (int rung = 0; rung < ML_VERTICES; rung++)
        for (int level = 0; level < ML_LEVELS; level++)
            if (plan->rules[rung][level].nodes) {
                free(plan->rules[rung][level].nodes);
                plan->rules[rung][level].nodes = NULL;
            }
    plan->origin.count = plan->infinity.count = plan->branch_count = 0;
}

ml_plan *ml_plan_new(void)
{
    ml_plan *plan = malloc(sizeof(ml_plan));
    if (plan) {
        memset(plan, 0, offsetof(ml_plan, origin));
        plan->alpha = NAN;
    }
    return plan;
}

void ml_plan_free(ml_plan *plan)
{
    if (plan)
        forget(plan);
    free(plan);
}

static bool is_integer(double x) { return x == floor(x); }

void ml_plan_set(ml_plan *plan, double alpha, double beta, double gamma)
{
    if (plan->alpha == alpha && plan->beta == beta && plan->gamma == gamma)
        return;
    forget(plan);
    plan->alpha = alpha, plan->beta = beta, plan->gamma = gamma;
    plan->pole_order = is_integer(gamma) && gamma <= ML_BRANCH_TERMS ? (int)gamma : 0;
    double gap = gamma - beta;
    bool kummer_polynomial = alpha == 1 && gap >= 0 && is_integer(gap) && gap + beta == gamma
                             && gamma - gap == beta;
    plan->single_valued = kummer_polynomial || (plan->pole_order && is_integer(alpha) && is_integer(beta));
    plan->log_amplitude = -gamma * log(alpha) - (gamma == 1 ? 0 : log(tgamma(gamma)));
}

static void locate(const ml_plan *plan, double complex z, ml_point *point)
{
    point->z = z;
    point->modulus = cabs(z);
    point->log_modulus = log(point->modulus);
    point->log_radius = fmin(point->log_modulus / plan->alpha, 660); /* keeps z E' finite */
    point->radius = point->log_radius < 660 ? pow(point->modulus, 1 / plan->alpha) : exp(660);
    point->half_turns = cimag(z) == 0 ? creal(z) < 0 : carg(z) / M_PI;
    point->singularities = plan->alpha < ML_MAX_SINGULARITIES - 1 ? 0 : -1;
    if (point->singularities < 0)
        return;
    for (double turn = ceil((-plan->alpha - point->half_turns) / 2);; turn++) {
        double angle = (point->half_turns + 2 * turn) / plan->alpha;
        if (angle > 1)
            break;
        if (angle <= -1 && (point->half_turns > -1 || plan->alpha != 1))
            continue;
        point->angle[point->singularities] = angle;
        point->direction[point->singularities++] = exp_i_pi(angle);
        if (plan->single_valued && point->singularities == plan->alpha)
            break;
    }
}

/* Whether the power series is short and cancels little. */
static bool suits_taylor(const ml_plan *plan, const ml_point *point)
{
    double dominant = 0;
    for (int i = 0; i < point->singularities; i++)
        dominant = fmax(dominant, creal(point->direction[i]));
    bool is_short = point->modulus < 0.7 || (18 + 3 * point->radius) < 120 * plan->alpha;
    return is_short && point->radius * (1 - dominant) < 2.5 + fmax(plan->beta, 0) / 2;
}

typedef ml_estimate method(ml_plan *, const ml_point *);

static ml_estimate best_estimate(ml_plan *plan, const ml_point *point)
{
    bool near = point->radius < 120 || point->singularities < 0 || plan->alpha > 8;
    bool far = point->radius > 20 || (plan->single_valued && point->radius > 1);
    bool taylor_first = near && suits_taylor(plan, point);
    bool asymptotic_first = far && (point->modulus > 1.3 || point->singularities);
    method *order[] = {
        taylor_first ? ml_taylor : NULL,
        asymptotic_first ? ml_asymptotic : NULL,
        ml_contour,
        far && !asymptotic_first ? ml_asymptotic : NULL,
        near && !taylor_first ? ml_taylor : NULL,
    };
    ml_estimate best = ML_FAILED;
    double lowest = INFINITY;
    for (int i = 0; i < 5 && lowest > (i < 3 ? GOOD : ACCEPTED / 4); i++) {
        ml_estimate estimate = order[i] ? order[i](plan, point) : ML_FAILED;
        double error = order[i] ? ml_relative_error(estimate) : INFINITY;
        if (error < lowest)
            lowest = error, best = estimate;
        if (order[i] == ml_asymptotic && point->radius > 200 && lowest <= ACCEPTED)
            break; /* what is left is rounding in the exponentials, which the contour shares */
    }
    return best;
}

static double scaled(double x, double log_scale)
{
    return x == 0 || log_scale == 0 ? x : x * exp(log_scale / 2) * exp(log_scale / 2);
}

double ml_evaluate(ml_plan *plan, double real, double imaginary, double *value)
{
    double complex z = make_complex(real, imaginary);
    if (!isfinite(real) || !isfinite(imaginary)) {
        bool on_axis = imaginary == 0 && !isnan(real);
        value[0] = !on_axis ? NAN : real > 0 ? INFINITY : plan->alpha < 2 ? 0 : NAN;
        value[1] = isnan(value[0]) ? NAN : 0;
        return INFINITY;
    }
    if (z == 0) {
        value[0] = ml_origin_term(plan, 0).coefficient, value[1] = 0;
        return isfinite(value[0]) ? fabs(value[0]) : -1;
    }
    ml_point point;
    locate(plan, z, &point);
    ml_estimate best = isfinite(plan->log_amplitude) ? best_estimate(plan, &point)
                                                     : ml_taylor(plan, &point);
    value[0] = scaled(creal(best.value), best.log_scale);
    value[1] = imaginary == 0 ? 0 : scaled(cimag(best.value), best.log_scale);
    return ml_relative_error(best) <= ACCEPTED ? scaled(ml_scale(best), best.log_scale) : -1;
}
