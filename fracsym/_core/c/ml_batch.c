/* Plans the vector methods of ml_batch.h, and deals the points out to them. */
#include "ml_methods.h"
#include "variants.h"

#define CUT_OFF 1e-17 /* the first term left out, against the leading ones */

ml_batch_plan *ml_batch_new(void)
{
    ml_batch_plan *batch = malloc(sizeof(ml_batch_plan));
    if (batch && (batch->scalar = ml_plan_new())) {
        batch->alpha = batch->beta = NAN;
        return batch;
    }
    free(batch);
    return NULL;
}

void ml_batch_free(ml_batch_plan *batch)
{
    ml_plan_free(batch->scalar);
    free(batch);
}

/* It bounds |1 / Gamma(x)|, and has none of its zeros. */
static double envelope(double x) { return x >= 0.5 ? 1 / tgamma(x) : tgamma(1 - x) / M_PI; }

/* The step resolves the branch point, where the integrand grows as s^-beta, to below the rounding
   error. It has few bits, so that its multiples are exact. */
static void plan_parabola(ml_parabola *rule, double alpha, double beta)
{
    rule->beta = beta;
    rule->vertex = fmax(1.5, rint(beta - alpha / 2));
    rule->step = floor(4096 * 0.9 * 2 * M_PI / (37 + 4.6 * fmax(beta, 0))) / 4096;
    double nodes = ceil(ml_parabola_end(rule->vertex, alpha - beta, 39) / rule->step) + 1;
    rule->nodes = nodes <= ML_BATCH_NODES ? (int)nodes : 0;
    rule->is_ready = false;
}

static void plan_reaches(ml_batch_plan *batch)
{
    ml_plan *plan = batch->scalar;
    double alpha = batch->alpha = plan->alpha, beta = batch->beta = plan->beta;
    batch->single_valued = plan->single_valued;
    batch->near.is_ready = batch->far.is_ready = false;

    int terms = batch->near.terms = (int)fmin(ML_BATCH_TERMS, ceil((30 + fabs(beta)) / alpha) + 1);
    double fall = envelope(beta) / envelope(beta + alpha * terms);
    double reach = fmin(pow(CUT_OFF * fall, 1.0 / terms), pow(1.5 + fmax(beta, 0) / 2, alpha));
    batch->near.reach = reach * reach;

    if (plan->single_valued) {
        batch->far.terms = (int)fmax(1, ceil(beta / alpha));
        batch->far.reach = batch->near.reach;
    } else {
        terms = batch->far.terms = (int)fmin(ML_BATCH_TERMS, ceil((40 + beta) / alpha));
        fall = envelope(beta - alpha) / envelope(beta - alpha * terms);
        reach = fmax(pow(CUT_OFF * fall, -1.0 / terms), pow(36 + 2 * fabs(beta), alpha));
        batch->far.reach = reach * reach;
    }
    plan_parabola(&batch->between, alpha, beta);
    ml_term leading = ml_infinity_term(plan, 0);
    batch->leading = leading.coefficient, batch->shifted.nodes = 0;
    if (fabs(leading.coefficient) < 0.4 * leading.envelope)
        plan_parabola(&batch->shifted, alpha, beta - alpha);
}

/* `tail` is the remainder over the first term that is left out. */
static void fill_series(ml_plan *plan, ml_polynomial *series, bool is_far, double tail)
{
    for (int k = 0; k <= series->terms; k++) {
        ml_term term = !is_far ? ml_origin_term(plan, k) : k ? ml_infinity_term(plan, k - 1) : (ml_term){0};
        series->coefficient[k] = k == series->terms ? 0 : is_far ? -term.coefficient : term.coefficient;
        series->error[k] = k == series->terms ? tail * term.envelope
                                              : ROUNDOFF * (4 + 2 * k) * fabs(term.coefficient);
    }
    series->is_ready = true;
}

static void prepare(ml_batch_plan *batch, int method)
{
    ml_plan *plan = batch->scalar;
    if (method == ML_NEAR && !batch->near.is_ready)
        fill_series(plan, &batch->near, false, 4);
    if (method == ML_FAR && !batch->far.is_ready)
        fill_series(plan, &batch->far, true, plan->single_valued ? 0 : 4 + 32 / plan->alpha);
}

/* Lists the points still in doubt that suit a method. */
static int choose(const ml_batch_plan *plan, int method, const double *squares, const double *scales,
                  int count, int *chosen)
{
    double low = method == ML_FAR ? plan->far.reach : method == ML_SHIFTED ? 4 : 1e-200;
    double high = method == ML_NEAR ? plan->near.reach : method == ML_FAR ? 1e200 : 1e60;
    int taken = 0;
    if ((method == ML_BETWEEN && !plan->between.nodes) || (method == ML_SHIFTED && !plan->shifted.nodes))
        return 0;
    for (int i = 0; i < count; i++) {
        chosen[taken] = i;
        taken += (scales[i] < 0) & (squares[i] >= low) & (squares[i] < high);
    }
    return taken;
}

static void run_methods(ml_batch_plan *batch, ml_method *run, const double *z, int count,
                        double *values, double *scales)
{
    double squares[ML_BATCH];
    for (int i = 0; i < count; i++)
        squares[i] = z[2 * i] * z[2 * i] + z[2 * i + 1] * z[2 * i + 1];
    for (int method = 0; method < ML_BATCH_METHODS; method++) {
        int chosen[ML_BATCH], taken = choose(batch, method, squares, scales, count, chosen);
        if (!taken)
            continue;
        if (count == 1 && method <= ML_FAR)
            return; /* the scalar series compute only the coefficients that this point needs */
        ml_batch points;
        points.count = (taken + WIDEST - 1) & -WIDEST;
        for (int k = 0; k < points.count; k++) {
            int i = chosen[k < taken ? k : 0];
            points.x[k] = z[2 * i], points.y[k] = z[2 * i + 1];
        }
        prepare(batch, method);
        run(batch, method, &points);
        for (int k = 0; k < taken; k++) {
            int i = chosen[k];
            values[2 * i] = points.real[k];
            values[2 * i + 1] = points.y[k] == 0 ? 0 : points.imaginary[k];
            scales[i] = points.scale[k];
        }
    }
}

int ml_evaluate_batch(ml_batch_plan *batch, ml_method *run, const double *parameters, const double *z,
                      int count, double *values, double *scales)
{
    double alpha = parameters[0], beta = parameters[1], gamma = parameters[2];
    ml_plan_set(batch->scalar, alpha, beta, gamma);
    for (int i = 0; i < count; i++)
        scales[i] = -1;
    if (gamma == 1 && alpha >= 0.01 && alpha <= 8 && beta >= -6 && beta <= 30) {
        if (batch->alpha != alpha || batch->beta != beta)
            plan_reaches(batch);
        run_methods(batch, run, z, count, values, scales);
    }
    int left = 0;
    for (int i = 0; i < count; i++)
        if (scales[i] < 0) {
            scales[i] = ml_evaluate(batch->scalar, z[2 * i], z[2 * i + 1], values + 2 * i);
            left++;
        }
    return left;
}
