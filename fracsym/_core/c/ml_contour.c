/* The Mittag-Leffler function by the trapezoidal rule on the parabola s = vertex (1 + iu)^2
   (Weideman and Trefethen 2007), plus the residues of the poles outside it (Garrappa 2015).
   Vertex and step come from a short ladder, so that the points of an array share their nodes. */
#include "ml_methods.h"

enum { UNIT_RUNG = 5, MAX_NODES = 20000, REACH = 5, ATTEMPTS = 4 };

static double vertex_of(int rung) { return ldexp(rung % 2 ? 1.5 : 1.0, rung / 2 - 2); }

static double step_of(int rung, int level)
{
    return ldexp(fmin(0.14, 0.24 / sqrt(vertex_of(rung))), -level);
}

double ml_parabola_end(double vertex, double power, double decay)
{
    double growth = fmax(0, power + 0.5);
    double peak = fmax(1, growth / vertex), end = peak + decay / vertex; /* values of 1 + u^2 */
    for (int i = 0; i < 8 && growth > 0; i++)
        end = peak + (decay + growth * log(end / peak)) / vertex;
    return sqrt(end - 1);
}

/* The nodes with u >= 0, out to where the integrand is negligible whatever z is. */
static const ml_rule *rule_of(ml_plan *plan, int rung, int level)
{
    ml_rule *rule = &plan->rules[rung][level];
    if (rule->nodes)
        return rule;
    double vertex = vertex_of(rung), step = step_of(rung, level);
    double decay = 40 + 3 * plan->gamma; /* a strong singularity far to the left must fade too */
    double count = ceil(ml_parabola_end(vertex, plan->alpha * plan->gamma - plan->beta, decay) / step) + 1;
    if (!(count < MAX_NODES) || !(rule->nodes = malloc((size_t)count * sizeof(ml_node))))
        return NULL;
    rule->count = (int)count;
    double half_scale = exp(vertex / 2) * pow(vertex, -plan->beta / 2);
    double scale = half_scale * (step * vertex / M_PI) * half_scale;
    double vertex_power = pow(vertex, -plan->alpha);
    for (int k = 0; k < rule->count; k++) {
        double u = k * step;
        double complex log_square = make_complex(log1p(u * u), 2 * atan(u));
        double complex exponent = vertex * make_complex(-u * u, 2 * u);
        rule->nodes[k] = (ml_node){
            .weight = scale * make_complex(1, u) * cexp(exponent - plan->beta * log_square),
            .power = vertex_power * cexp(-plan->alpha * log_square),
            .noise = 3 + (size_of(exponent) + fabs(plan->beta) * size_of(log_square)) / 2,
        };
    }
    rule->nodes[0].weight /= 2; /* it is visited from both sides */
    return rule;
}

typedef struct {
    double complex fine, coarse, slope; /* coarse: with every other node */
    double total, noise, last;
} quadrature;

static void add_half(const ml_plan *plan, const ml_rule *rule, double complex z, quadrature *sum)
{
    for (int k = 0; k < rule->count; k++) {
        const ml_node *node = rule->nodes + k;
        double complex product = z * node->power, base = 1 - product, term = node->weight;
        double square = creal(base) * creal(base) + cimag(base) * cimag(base);
        double complex reciprocal = conj(base) * (1 / square);
        if (plan->pole_order) {
            for (int i = 0; i < plan->pole_order; i++)
                term *= reciprocal;
        } else {
            double angle = -plan->gamma * carg(base);
            term *= pow(square, -plan->gamma / 2) * make_complex(cos(angle), sin(angle));
        }
        double complex sensitivity = plan->gamma * product * reciprocal;
        sum->fine += term;
        sum->coarse += k % 2 ? 0 : 2 * term;
        sum->slope += term * sensitivity;
        sum->total += sum->last = size_of(term);
        sum->noise += size_of(term) * (node->noise + size_of(sensitivity));
    }
}

static quadrature integrate(const ml_plan *plan, const ml_rule *rule, double complex z)
{
    quadrature upper = {0}, lower = {0};
    add_half(plan, rule, z, &upper);
    if (cimag(z) == 0)
        lower = upper;
    else
        add_half(plan, rule, conj(z), &lower);
    return (quadrature){upper.fine + conj(lower.fine), upper.coarse + conj(lower.coarse),
                        upper.slope + conj(lower.slope), upper.total + lower.total,
                        upper.noise + lower.noise, upper.last + lower.last};
}

/* Im u of a singularity: positive inside the parabola, negative outside. */
static double depth_of(const ml_point *point, int index, int rung)
{
    return 1 - sqrt(point->radius * (1 + creal(point->direction[index])) / (2 * vertex_of(rung)));
}

/* Near the origin a singularity merges with the one there, which the coarse rule measures. */
static bool stands_apart(const ml_point *point, int rung)
{
    return point->radius > 0.02 * vertex_of(rung);
}

/* The coarsest level that resolves every singularity; ML_LEVELS if none does. */
static int level_needed(const ml_plan *plan, const ml_point *point, int rung)
{
    /* Away from the saddle the integrand oscillates. Were the rule to alias that, the coarse one
       would agree with it and hide the error. */
    double vertex = vertex_of(rung), lowest = fmax(plan->beta - plan->alpha * plan->gamma, 0);
    double oscillation = 2 * fmax(plan->beta - vertex, vertex - lowest) + plan->gamma;
    int level = 0;
    while (level < ML_LEVELS && 2 * oscillation * step_of(rung, level) > 2 * M_PI)
        level++;
    for (int i = 0; i < point->singularities && stands_apart(point, rung); i++) {
        double depth = depth_of(point, i, rung);
        if (!plan->pole_order && depth <= 0)
            return ML_LEVELS; /* the parabola would cross a branch cut */
        double exponent = 32 + 3 * plan->gamma + fmin(0, point->radius * creal(point->direction[i]));
        while (level < ML_LEVELS && 2 * M_PI * fabs(depth) < exponent * step_of(rung, level))
            level++;
    }
    return level;
}

static ml_estimate on_parabola(ml_plan *plan, const ml_point *point, int rung, int level)
{
    ml_estimate poles = {0};
    for (int i = 0; i < point->singularities; i++)
        if (depth_of(point, i, rung) < 0)
            ml_add_singularity(plan, point, i, &poles);
    for (;; level++) {
        const ml_rule *rule = rule_of(plan, rung, level);
        if (!rule)
            return ML_FAILED;
        quadrature sum = integrate(plan, rule, point->z);
        if (!(sum.total > 1e-280) && plan->beta < 160)
            return ML_FAILED;
        /* Halving the step squares the relative error. */
        double change = cabs(sum.fine - sum.coarse), frequency = 2 * M_PI / step_of(rung, level);
        double aliasing = 4 * change * (change / fmax(sum.total + cabs(poles.value), DBL_MIN));
        for (int i = 0; i < point->singularities && stands_apart(point, rung); i++) {
            double log_size = ml_log_strength(plan, point, point->radius * creal(point->direction[i]));
            double steepness = 1 + frequency / (2 * sqrt(vertex_of(rung) * point->radius));
            double damping = frequency * fabs(depth_of(point, i, rung));
            aliasing += 2 * exp(log_size + fmax(plan->gamma - 1, 0) * log(steepness) - damping)
                        / -expm1(-damping);
        }
        ml_estimate result = {poles.value + sum.fine, poles.slope + sum.slope,
                              poles.error + ROUNDOFF * sum.noise / 2 + 100 * sum.last, 0};
        bool resolved = aliasing <= fmax(result.error, GOOD / 4 * ml_scale(result));
        result.error += aliasing;
        if (resolved || level + 1 == ML_LEVELS)
            return result;
    }
}

/* The rung nearest the saddle point on the real axis, where the terms cancel least. */
static int saddle_rung(const ml_plan *plan, const ml_point *point)
{
    if (plan->beta <= 1.5)
        return UNIT_RUNG;
    double vertex = plan->beta;
    for (int i = 0; i < 2; i++) {
        double share = point->modulus / (point->modulus + pow(vertex, plan->alpha));
        vertex = fmax(1.5, plan->beta - plan->alpha * plan->gamma * share);
    }
    return (int)fmin(ML_VERTICES - 1, UNIT_RUNG + rint(2 * log2(vertex / 1.5)));
}

ml_estimate ml_contour(ml_plan *plan, const ml_point *point)
{
    if (point->singularities < 0 || point->modulus > 1e100)
        return ML_FAILED;
    int centre = saddle_rung(plan, point), levels[ML_VERTICES];
    int first = centre - REACH, last = (int)fmin(centre + REACH, ML_VERTICES - 1);
    for (int rung = first; rung <= last; rung++)
        levels[rung] = level_needed(plan, point, rung);

    ml_estimate best = ML_FAILED;
    for (int attempt = 0; attempt < ATTEMPTS && ml_relative_error(best) > GOOD * (1 + 2 * attempt);
         attempt++) {
        int chosen = -1;
        double lowest = INFINITY;
        for (int rung = first; rung <= last; rung++) {
            /* Right of the saddle the terms grow exponentially; left of it, only as a power. */
            double cost = levels[rung] + (rung > centre ? 0.9 : -0.4) * (rung - centre);
            if (levels[rung] < ML_LEVELS && cost < lowest)
                lowest = cost, chosen = rung;
        }
        if (chosen < 0)
            break;
        ml_estimate estimate = on_parabola(plan, point, chosen, levels[chosen]);
        if (ml_relative_error(estimate) < ml_relative_error(best))
            best = estimate;
        levels[chosen] = ML_LEVELS;
    }
    return best;
}
