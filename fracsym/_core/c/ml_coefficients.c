/* The coefficients of the Mittag-Leffler function's expansions. */
#include "ml_methods.h"

double complex exp_i_pi(double half_turns)
{
    double quarter_turns = rint(2 * half_turns);
    double rest = M_PI * (half_turns - quarter_turns / 2), c = cos(rest), s = sin(rest);
    switch ((int)(quarter_turns - 4 * floor(quarter_turns / 4))) {
    case 0: return make_complex(c, s);
    case 1: return make_complex(-s, c);
    case 2: return make_complex(-c, -s);
    default: return make_complex(s, -c);
    }
}

typedef struct {
    double high, low;
} double_double;

/* sum + a * b, keeping what is rounded away: near a pole of Gamma that is all that counts. */
static double_double add_product(double_double sum, double a, double b)
{
    volatile double rounded = a * b; /* must not be fused into the additions below */
    double product = rounded, high = sum.high + product, taken = high - sum.high;
    double low = sum.low + fma(a, b, -product) + (sum.high - (high - taken)) + (product - taken);
    return (double_double){high + low, low - ((high + low) - high)};
}

/* Gamma(x) for x >= 1/2. The digamma function is needed to two digits only. */
static double corrected_gamma(double_double x)
{
    return tgamma(x.high) * (1 + (log(x.high + 0.5) - 1 / x.high) * x.low);
}

static ml_term reciprocal_gamma(double_double x)
{
    if (x.high >= 0.5) {
        double value = 1 / corrected_gamma(x);
        return (ml_term){value, value};
    }
    double nearest = rint(x.high), sine = sin(M_PI * ((x.high - nearest) + x.low));
    double envelope = corrected_gamma(add_product((double_double){1, -x.low}, -1, x.high)) / M_PI;
    return (ml_term){(fmod(nearest, 2) == 0 ? sine : -sine) * envelope, envelope};
}

static ml_term series_term(ml_series *series, double gamma, double_double start, double step, int k)
{
    while (series->count <= k) {
        int n = series->count++;
        series->binomial = n == 0 ? 1 : series->binomial * (gamma + (n - 1)) / n;
        ml_term term = reciprocal_gamma(add_product(start, step, n));
        series->terms[n].coefficient = term.coefficient * series->binomial;
        series->terms[n].envelope = term.envelope * series->binomial;
    }
    return series->terms[k];
}

/* (gamma)_k / (k! Gamma(beta + alpha k)) */
ml_term ml_origin_term(ml_plan *plan, int k)
{
    return series_term(&plan->origin, plan->gamma, (double_double){plan->beta, 0}, plan->alpha, k);
}

/* (gamma)_k / (k! Gamma(beta - alpha gamma - alpha k)) */
ml_term ml_infinity_term(ml_plan *plan, int k)
{
    double_double start = add_product((double_double){plan->beta, 0}, -plan->alpha, plan->gamma);
    return series_term(&plan->infinity, plan->gamma, start, -plan->alpha, k);
}

/* With s = s*(1 + x) and 1 - (1 + x)^-alpha = alpha x g(x), Watson's lemma gives a singularity s*
   the contribution  e^s* s*^(gamma - beta) alpha^-gamma  sum of c_j s*^-j / Gamma(gamma - j),
   where c_j are the coefficients of (1 + x)^-beta g(x)^-gamma. Stores c_j Gamma(gamma) /
   Gamma(gamma - j). At a pole the sum ends and is the residue. */
void ml_prepare_branch_series(ml_plan *plan)
{
    if (plan->branch_count)
        return;
    int count = plan->pole_order ? plan->pole_order : ML_BRANCH_TERMS;
    /* Splitting off (1 + x)^(alpha gamma) leaves ((1 + x)^alpha - 1) / (alpha x), whose
       coefficients stay small. */
    double exponent = fma(plan->alpha, plan->gamma, -plan->beta);
    double base[ML_BRANCH_TERMS] = {1}, power[ML_BRANCH_TERMS] = {1}, binomial[ML_BRANCH_TERMS] = {1};
    double falling = plan->branch[0] = 1;
    for (int j = 1; j < count; j++) {
        base[j] = base[j - 1] * (plan->alpha - j) / (j + 1);
        binomial[j] = binomial[j - 1] * (exponent - (j - 1)) / j;
        for (int i = 1; i <= j; i++) /* J. C. P. Miller's recurrence for a power of a series */
            power[j] += (i * (1 - plan->gamma) - j) * base[i] * power[j - i] / j;
        double product = 0;
        for (int i = 0; i <= j; i++)
            product += power[i] * binomial[j - i];
        falling *= plan->gamma - j;
        plan->branch[j] = product * falling;
    }
    plan->branch_count = count;
}
