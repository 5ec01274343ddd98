/* The Mittag-Leffler function by its expansions at the origin and at infinity. */
#include "ml_methods.h"

ml_estimate ml_taylor(ml_plan *plan, const ml_point *point)
{
    ml_estimate sum = {0};
    double complex power = 1;
    double modulus_power = 1, total = 0;
    for (int k = 0; k + 1 < ML_MAX_TERMS; k++) {
        double argument = plan->alpha * k + plan->beta;
        ml_term term = k < plan->origin.count ? plan->origin.terms[k] : ml_origin_term(plan, k);
        if (argument > 171) /* 1 / Gamma underflows */
            return k > 0 && point->radius < 1 && total > 1e-280 ? sum : ML_FAILED;
        double size = fabs(term.coefficient) * modulus_power;
        sum.value += term.coefficient * power;
        sum.slope += k * term.coefficient * power;
        sum.error += ROUNDOFF * (4 + 2 * sqrt(k)) * size;
        total += size;
        if (term.envelope * modulus_power <= NEGLIGIBLE * total) {
            /* A bound on the ratio of all later envelopes. */
            double ratio = point->modulus * fmax(1, (plan->gamma + k) / (k + 1))
                           * pow(fmax(argument - 1, 0.1), -plan->alpha);
            double tail = term.envelope * modulus_power / (1 - ratio);
            if (ratio < 1 && tail <= 10 * NEGLIGIBLE * total)
                return sum;
        }
        if (!isfinite(total))
            break;
        power *= point->z;
        modulus_power *= point->modulus;
    }
    return ML_FAILED;
}

void ml_add_singularity(ml_plan *plan, const ml_point *point, int index, ml_estimate *sum)
{
    double complex direction = point->direction[index], s = point->radius * direction;
    double log_size = ml_log_strength(plan, point, creal(s)) - sum->log_scale;
    /* How far the rounding of the radius and of the angle moves s, relative to the radius. */
    double radial = 2 + fabs(point->log_radius) + 1 / plan->alpha;
    bool exact_angle = cimag(point->z) == 0 && creal(direction) * cimag(direction) == 0;
    double drift = ROUNDOFF * point->radius * (radial + (exact_angle ? 0 : 8));
    if (log_size + drift < -800 && !(exact_angle && creal(s) == 0))
        return;
    bool overflows = sum->log_scale - drift > 720;
    if (drift > 1e-3 && !overflows)
        sum->error = INFINITY; /* the phase is lost */

    ml_prepare_branch_series(plan);
    double complex reciprocal = conj(direction) / point->radius, power = 1, series = 0, slope = 0;
    double total = 0, previous = 0, truncation = INFINITY;
    for (int j = 0; j < plan->branch_count; j++, power *= reciprocal) {
        double complex term = plan->branch[j] * power;
        double size = size_of(term), pair = size + previous; /* one term may vanish by chance */
        if (!plan->pole_order && j > plan->gamma + 2) {
            if (pair > 4 * truncation || truncation < NEGLIGIBLE * total)
                break;
            truncation = fmin(truncation, pair);
        }
        series += term;
        slope += term * (s + (plan->gamma - plan->beta - j));
        total += size * (1 + j * j); /* the recurrence for the coefficients loses digits */
        previous = size;
    }
    double size = exp(log_size);
    double complex factor = size * make_complex(cos(cimag(s)), sin(cimag(s)))
                            * exp_i_pi((plan->gamma - plan->beta) * point->angle[index]);
    sum->value += factor * series;
    sum->slope += factor * slope / plan->alpha;
    double exponent_error = fabs(plan->gamma - plan->beta) * (fabs(point->log_radius) + 2)
                            + fabs(plan->log_amplitude);
    sum->error += size * total * (ROUNDOFF * (4 + exponent_error) + fmin(drift, 1));
    if (!plan->pole_order)
        sum->error += size * 16 * truncation;
}

/* Adds (-z)^-gamma times the sum of (gamma)_k z^-k / (k! Gamma(beta - alpha gamma - alpha k)),
   cut at its smallest term. */
static void add_algebraic_part(ml_plan *plan, const ml_point *point, ml_estimate *sum)
{
    double factor = pow(point->modulus, -plan->gamma) * exp(-sum->log_scale);
    double rest = cabs(sum->value) / fmax(factor, DBL_MIN);
    double complex reciprocal = conj(point->z) / point->modulus / point->modulus;
    double complex power = 1, series = 0, slope = 0;
    double modulus_power = 1, rounding = 0, truncation = INFINITY, previous = 0;
    for (int k = 0; k < ML_MAX_TERMS; k++) {
        double argument = plan->beta - plan->alpha * (plan->gamma + k);
        if (plan->single_valued && argument < 0.5) {
            truncation = 0;
            break;
        }
        ml_term term = k < plan->infinity.count ? plan->infinity.terms[k] : ml_infinity_term(plan, k);
        double envelope = term.envelope * modulus_power;
        if (!isfinite(envelope))
            break;
        if (k > 1 && !plan->single_valued) {
            truncation = 4 * envelope * (1 + sqrt(fmin(point->radius, 1e3)) / plan->alpha);
            bool settled = envelope <= previous && truncation <= NEGLIGIBLE * (size_of(series) + rest);
            if (settled || -argument > point->radius)
                break;
        }
        series += term.coefficient * power;
        slope -= (plan->gamma + k) * term.coefficient * power;
        rounding += ROUNDOFF * (6 + plan->gamma + 2 * sqrt(k)) * fabs(term.coefficient) * modulus_power;
        previous = envelope;
        power *= reciprocal;
        modulus_power /= point->modulus;
    }
    if (factor < DBL_MIN && size_of(series) > 1 && sum->log_scale == 0)
        truncation = INFINITY; /* the product may be a normal number although the factor is not */
    double half_turns = point->half_turns + (point->half_turns > 0 ? -1 : 1);
    double complex rotation = factor * exp_i_pi(-plan->gamma * half_turns);
    sum->value += rotation * series;
    sum->slope += rotation * slope;
    sum->error += isfinite(truncation) ? factor * (rounding + truncation) : INFINITY;
}

ml_estimate ml_asymptotic(ml_plan *plan, const ml_point *point)
{
    if (point->singularities < 0 || (plan->beta > 170 && point->radius < plan->beta))
        return ML_FAILED;
    ml_estimate sum = {0};
    for (int i = 0; i < point->singularities; i++) {
        double log_size = ml_log_strength(plan, point, point->radius * creal(point->direction[i]));
        if (log_size > 300)
            sum.log_scale = fmax(sum.log_scale, log_size);
    }
    for (int i = 0; i < point->singularities; i++)
        ml_add_singularity(plan, point, i, &sum);
    add_algebraic_part(plan, point, &sum);
    /* A singularity about to cross the negative axis counts in part. */
    if (!plan->single_valued)
        sum.error += 4 * exp(ml_log_strength(plan, point, -point->radius) - sum.log_scale);
    return sum;
}
