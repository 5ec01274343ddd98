/* Plans for the Grünwald-Letnikov filter (Valério 2005, eq. 3.92, with full memory).

   The weights w_k = (-1)^k binomial(order, k) are, for k > order > -1, Euler's beta integral

       w_k = -sin(pi order) / pi * integral over x > 0 of exp(-k x) (exp(x) - 1)^order dx.

   The trapezoidal rule in log x turns this into a sum of decaying modes, all of one sign, so every
   weight keeps its relative accuracy. The kernel sums the first lags directly and advances the fast
   modes once a block. Over a horizon of a few hundred samples all slower modes are interpolated by
   a dozen proxy modes, and are themselves updated only at its end. An order below -1 is one above
   -1 followed by running sums; all their weights are positive, so nothing cancels. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "variants.h"

#define TOLERANCE 1e-13
#define LONGEST_LAG 1e15
#define SLOW_RATE (1.4 / GL_HORIZON) /* the proxies interpolate the rates below this to 1e-14 */

enum { MOST_MODES = 1280 }; /* the highest order, 500, has about 1000 */

/* w_(head + 1 + k) is the sum of strength exp(-k rate) over the modes from `first` to `count`. */
typedef struct {
    int first, first_slow, count;
    double rate[MOST_MODES], strength[MOST_MODES];
} mode_list;

static ptrdiff_t padded(ptrdiff_t count) { return (count + WIDEST - 1) / WIDEST * WIDEST; }

static double *take(double **memory, ptrdiff_t count)
{
    *memory += padded(count);
    return *memory - padded(count);
}

/* log |Gamma(x + i y)| by Stirling's series. */
static double log_gamma_size(double x, double y)
{
    double square = x * x + y * y;
    return (x - 0.5) * log(square) / 2 - y * atan2(y, x) - x + log(2 * M_PI) / 2 +
           x / (12 * square);
}

/* The rule's relative error is 2 |Gamma(1 + order + 2 pi i / step) / Gamma(1 + order)|. */
static double quadrature_step(double order)
{
    double shape = fmax(1 + order, 0.5), frequency = 19;
    double allowed = log_gamma_size(shape, 0) + log(TOLERANCE / 2);
    while (log_gamma_size(shape, frequency) > allowed)
        frequency *= 1.02;
    return round(2 * M_PI / frequency * 1024) / 1024; /* so that its multiples are exact */
}

/* (1 - exp(-rate))^order exp((order - lag) rate). */
static double integrand(double rate, double order, double lag)
{
    if (rate >= SLOW_RATE)
        return pow(-expm1(-rate), order) * exp((order - lag) * rate);
    double square = rate * rate, log_sinhc = square / 24 * (1 - square / 120);
    return pow(rate, order) * exp(order * log_sinhc + (order / 2 - lag) * rate);
}

static void find_modes(mode_list *modes, double order, double lag)
{
    double step = quadrature_step(order), total = 0, dropped = 0;
    double fastest = (40 + 4 * fmax(order, 0)) / (lag - fmax(order, 0));
    double slowest = pow(TOLERANCE, 1 / (3 + order)) / LONGEST_LAG;
    int last = (int)fmin(ceil(log(fastest / slowest) / step), MOST_MODES - 1);
    for (int k = 0; k < last; k++) {
        double rate = modes->rate[k] = fastest * exp(-step * k);
        total += modes->strength[k] = step * rate * integrand(rate, order, lag);
    }
    /* The remaining nodes form a geometric series, and act as one mode with their mean rate. */
    double mass = 1 / expm1(step * (order + 1)), moment = 1 / expm1(step * (order + 2));
    modes->rate[last] = modes->rate[last - 1] * moment / mass;
    total += modes->strength[last] = modes->strength[last - 1] * mass;
    modes->count = last + 1;
    for (modes->first = 0; modes->first < last; modes->first++)
        if ((dropped += modes->strength[modes->first]) > 0.1 * TOLERANCE * total)
            break;
    for (modes->first_slow = modes->first; modes->rate[modes->first_slow] >= SLOW_RATE;)
        modes->first_slow++;
    double nearest = round(order), sine = sin(M_PI * (order - nearest));
    double factor = (fmod(nearest, 2) ? sine : -sine) / M_PI;
    for (int k = 0; k <= last; k++)
        modes->strength[k] *= factor;
}

/* Each slow mode is shared among the proxies by their Lagrange polynomials. */
static void plan_slow_modes(gl_plan *plan, const mode_list *modes, double *proxy, double *weight,
                            double **memory)
{
    double *shares = take(memory, GL_PROXIES * plan->slow), *loss = take(memory, plan->slow);
    double *strength = take(memory, plan->slow), scale[GL_PROXIES];
    for (int p = 0; p < GL_PROXIES; p++)
        proxy[p] = SLOW_RATE * pow(sin(M_PI * (p + 0.5) / (2 * GL_PROXIES)), 2);
    for (int p = 0; p < GL_PROXIES; p++) {
        double gaps = 1;
        for (int other = 0; other < GL_PROXIES; other++)
            gaps *= other == p ? 1 : proxy[p] - proxy[other];
        scale[p] = 1 / gaps;
    }
    for (int m = 0; m < modes->count - modes->first_slow; m++) {
        double rate = modes->rate[modes->first_slow + m], before[GL_PROXIES] = {1}, after = 1;
        for (int p = 1; p < GL_PROXIES; p++)
            before[p] = before[p - 1] * (rate - proxy[p - 1]);
        double *share = shares + (m - m % WIDEST) * GL_PROXIES + m % WIDEST;
        strength[m] = modes->strength[modes->first_slow + m];
        for (int p = GL_PROXIES - 1; p >= 0; after *= rate - proxy[p--]) {
            share[p * WIDEST] = before[p] * after * scale[p];
            weight[p] += share[p * WIDEST] * strength[m];
        }
        loss[m] = -expm1(-GL_HORIZON * rate);
    }
    plan->shares = shares, plan->slow_weight = strength, plan->slow_loss = loss;
}

static void plan_modes(gl_plan *plan, const mode_list *modes, double **memory)
{
    double *rate = take(memory, plan->modes), *weight = take(memory, plan->modes);
    double *absorb = take(memory, BLOCK * plan->modes), *emit = take(memory, BLOCK * plan->modes);
    double *decay = take(memory, plan->modes), *triangle = take(memory, WIDEST * BLOCK);
    size_t fast = (modes->first_slow - modes->first) * sizeof(double);
    plan_slow_modes(plan, modes, rate, weight, memory);
    memcpy(rate + GL_PROXIES, modes->rate + modes->first, fast);
    memcpy(weight + GL_PROXIES, modes->strength + modes->first, fast);
    for (ptrdiff_t m = 0; m < plan->modes; m++) {
        double *powers = emit + m * BLOCK;
        powers[0] = 1;
        for (int known = 1; known < BLOCK; known *= 2) {
            double factor = exp(-known * rate[m]);
            for (int k = 0; k < known; k++)
                powers[known + k] = powers[k] * factor;
        }
        for (int k = 0; k < BLOCK; k++)
            absorb[(BLOCK - 1 - k) * plan->modes + m] = powers[k];
        decay[m] = exp(-BLOCK * rate[m]);
    }
    for (int lane = 0; lane < WIDEST; lane++)
        for (int k = 1; lane + k < BLOCK; k++)
            triangle[lane * BLOCK + lane + k] = plan->taps[plan->head + k];
    plan->absorb = absorb, plan->emit = emit, plan->triangle = triangle;
    plan->weight = weight, plan->decay = decay;
}

void *gl_make_plan(gl_plan *plan, double order, double scale, int is_short)
{
    mode_list modes;
    *plan = (gl_plan){.sums = (ptrdiff_t)fmax(0, floor(-order)), .scale = scale};
    order += plan->sums;
    plan->has_opening = order != floor(order);
    plan->head = plan->has_opening ? WIDEST + 2 * (ptrdiff_t)fmax(0, order) : (ptrdiff_t)order;
    ptrdiff_t taps = plan->head + 1 + (plan->has_opening ? GL_OPENING : 0), size = padded(taps);
    if (plan->has_opening && !is_short) {
        find_modes(&modes, order, plan->head + 1);
        plan->used = GL_PROXIES + modes.first_slow - modes.first;
        plan->modes = padded(plan->used);
        plan->slow = padded(modes.count - modes.first_slow);
        size += (2 * BLOCK + 3) * plan->modes + (GL_PROXIES + 2) * plan->slow;
        size += WIDEST * BLOCK;
    }
    char *space = calloc(size + WIDEST, sizeof(double));
    if (space == NULL)
        return NULL;
    double *memory = (double *)(space + -(uintptr_t)space % 64), *weights = take(&memory, taps);
    weights[0] = 1;
    for (ptrdiff_t k = 1; k < taps; k++)
        weights[k] = plan->has_opening ? weights[k - 1] * ((k - 1 - order) / k)
                                       : weights[k - 1] * (k - 1 - order) / k; /* whole numbers */
    plan->taps = weights;
    if (plan->modes)
        plan_modes(plan, &modes, &memory);
    return space;
}
