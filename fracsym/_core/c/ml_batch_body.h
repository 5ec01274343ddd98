/* The vector methods of ml_batch.h. They are those of ml_series.c and ml_contour.c, except that one
   parabola serves all points: a pole near it is not avoided, but its effect on the rule is added. */

#define ROUNDOFF (DBL_EPSILON / 2)
#define ML_BATCH_TOLERANCE 1e-13 /* for the estimates, which are pessimistic */

typedef struct {
    double error[ML_BATCH];
    double slope_x[ML_BATCH], slope_y[ML_BATCH]; /* the poles' share of z E' */
    double other_slope[ML_BATCH];                /* a bound on the rest of it */
} ml_doubts;

INLINE planar rotated(planar a, planar b)
{
    return (planar){a.x * b.x - a.y * b.y, a.x * b.y + a.y * b.x};
}

#define EACH_POINT for (int i = 0; i < (points->count & -WIDEST); i++)

INLINE void ml_sum_series(const ml_polynomial *series, int is_inverted, ml_batch *restrict points,
                          ml_doubts *restrict doubts)
{
    enum { WAYS = 2 }; /* vectors in flight, to cover the latency of a multiply-add */
    double *x = doubts->slope_x, *y = doubts->slope_y, *modulus = doubts->error;
    EACH_POINT {
        double square = points->x[i] * points->x[i] + points->y[i] * points->y[i];
        double factor = is_inverted ? 1 / square : 1;
        x[i] = points->x[i] * factor, y[i] = points->y[i] * (is_inverted ? -factor : 1);
        modulus[i] = sqrt(is_inverted ? factor : square);
    }
    for (int i = 0; i < points->count; i += WAYS * LANES) {
        vector real[WAYS] = {0}, imaginary[WAYS] = {0}, error[WAYS] = {0};
        const int at[WAYS] = {i, smaller(i + LANES, points->count - LANES)};
        for (int k = series->terms; k >= 0; k--)
            UNROLL for (int w = 0; w < WAYS; w++) {
                vector next = real[w] * AT(x + at[w]) + (series->coefficient[k] - imaginary[w] * AT(y + at[w]));
                imaginary[w] = real[w] * AT(y + at[w]) + imaginary[w] * AT(x + at[w]);
                real[w] = next;
                error[w] = error[w] * AT(modulus + at[w]) + series->error[k];
            }
        UNROLL for (int w = 0; w < WAYS; w++) {
            AT(points->real + at[w]) = real[w], AT(points->imaginary + at[w]) = imaginary[w];
            AT(doubts->error + at[w]) = error[w];
        }
    }
}

INLINE void ml_place_nodes(ml_parabola *restrict rule, double alpha)
{
    const double beta = rule->beta, vertex = rule->vertex, step = rule->step, order = alpha - beta;
    const double vertex_power = pow(vertex, alpha);
    const double scale = exp(vertex) * pow(vertex, -beta) * vertex_power * (step * vertex / M_PI);
    for (int k = 0; k < ((rule->nodes + WIDEST - 1) & -WIDEST); k++) {
        double u = k * step, log_size = fast_log(1 + u * u), angle = 2 * fast_atan2(u, 1);
        double size = vertex_power * fast_exp(alpha * log_size);
        planar direction = on_circle(alpha * angle);
        rule->power_x[k] = size * direction.x, rule->power_y[k] = size * direction.y;
        double weight = scale * fast_exp(order * log_size - vertex * u * u);
        direction = rotated((planar){1, u}, on_circle(2 * vertex * u + order * angle));
        rule->weight_x[k] = weight * direction.x, rule->weight_y[k] = weight * direction.y;
        double noise = 4 + vertex * u * (u + 2) + fabs(order) * (log_size + angle);
        rule->variance[k] = weight * weight * (1 + u * u) * noise * noise;
        rule->leverage[k] = weight * (1 + u) * size * (2 + alpha * (log_size + angle) / 2);
    }
    rule->weight_x[0] /= 2; /* it is its own mirror image */
    rule->is_ready = 1;
}

/* A node a + ib and its mirror image share one division: with d = a - z, their terms add up to
   2 (d Re weight + b Im weight) / (d^2 + b^2). */
INLINE void ml_sum_nodes(const ml_parabola *rule, ml_batch *restrict points, ml_doubts *restrict doubts)
{
    for (int i = 0; i < points->count; i += LANES) {
        const vector x = AT(points->x + i), y = AT(points->y + i), height = magnitude(y);
        vector real = {0}, imaginary = {0}, variance = {0}, drift = {0};
        for (int k = rule->nodes - 1; k >= 0; k--) {
            double b = fabs(rule->power_y[k]);
            vector d = rule->power_x[k] - x, above = b + height, square = d * d;
            vector lower_x = square + (b - height) * above, lower_y = 2 * d * y; /* conjugated */
            vector reciprocal = 1 / (lower_x * lower_x + lower_y * lower_y);
            vector upper_x = rule->weight_x[k] * d + rule->weight_y[k] * rule->power_y[k];
            vector upper_y = -rule->weight_x[k] * y;
            real += (upper_x * lower_x - upper_y * lower_y) * reciprocal;
            imaginary += (upper_x * lower_y + upper_y * lower_x) * reciprocal;
            vector nearness = (square + above * above) * reciprocal; /* the nearer one's 1 / distance^2 */
            variance += rule->variance[k] * nearness;
            drift += rule->leverage[k] * nearness;
        }
        AT(points->real + i) = 2 * real, AT(points->imaginary + i) = 2 * imaginary;
        AT(doubts->error + i) = variance, AT(doubts->other_slope + i) = drift;
    }
    EACH_POINT doubts->error[i] = ROUNDOFF * (3 * sqrt(doubts->error[i]) + doubts->other_slope[i]);
}

INLINE void ml_shift_back(double leading, ml_batch *restrict points, ml_doubts *restrict doubts)
{
    EACH_POINT {
        double factor = 1 / (points->x[i] * points->x[i] + points->y[i] * points->y[i]);
        planar value = rotated((planar){points->real[i] - leading, points->imaginary[i]},
                               (planar){points->x[i] * factor, -points->y[i] * factor});
        points->real[i] = value.x, points->imaginary[i] = value.y;
        doubts->error[i] = (doubts->error[i] + 4 * ROUNDOFF * fabs(leading)) * sqrt(factor);
    }
}

/* How much of a pole's residue the rule leaves out: 1 / (1 - exp(-2 pi i u / step)) for a pole at u,
   which is 1 far outside the parabola and 0 far inside. Beside the origin the pole merges with the
   branch point, for which the step allows. */
INLINE planar ml_share(const ml_parabola *rule, double radius, double angle)
{
    double root = sqrt(radius * (1 / rule->vertex)), frequency = 2 / rule->step;
    planar half = at_half_turns(angle / 2);
    double depth = 1 - root * half.x, size = fast_exp(M_PI * frequency * (depth < -2 ? -2 : depth));
    planar phase = at_half_turns(frequency * root * half.y);
    planar gap = {1 - size * phase.x, size * phase.y};
    double square = gap.x * gap.x + gap.y * gap.y;
    double factor = depth > 0.9 ? 0 : provided(square > 1e-3, 1 / square); /* not on top of a node */
    return (planar){gap.x * factor, -gap.y * factor};
}

/* Adds exp(s) s^(1 - beta) / alpha for each solution of s^alpha = z on the principal sheet. */
INLINE void ml_add_poles(const ml_batch_plan *plan, int has_rule, const ml_parabola *rule,
                         ml_batch *restrict points, ml_doubts *restrict doubts)
{
    const double alpha = plan->alpha, power = 1 - plan->beta, inverse = 1 / alpha;
    const double last_angle = plan->single_valued ? 2 : 1, cut = has_rule || plan->single_valued ? 0 : 4;
    double radius[ML_BATCH], log_radius[ML_BATCH], half_turns[ML_BATCH];
    planar shares[ML_BATCH];
    EACH_POINT {
        extended log_square = extended_log(points->x[i] * points->x[i] + points->y[i] * points->y[i]);
        log_radius[i] = log_square.high * inverse / 2;
        radius[i] = log_radius[i] > 100 ? 1e43 : exp_of_product(log_square, inverse / 2);
    }
    EACH_POINT {
        double turns = fast_atan2(points->y[i], points->x[i]) / M_PI;
        half_turns[i] = turns - 2 * (((turns + alpha) / 2 - 0.5 + ROUNDER) - ROUNDER);
        /* A pole about to cross the negative axis counts in part. */
        double log_size = power * log_radius[i] - radius[i];
        doubts->error[i] += log_size < -600 ? 0 : cut * inverse * fast_exp(log_size);
    }
    for (int pole = 0; pole < alpha; pole++) {
        if (has_rule)
            EACH_POINT shares[i] = ml_share(rule, radius[i], (half_turns[i] + 2 * pole) / alpha);
        EACH_POINT {
            double angle = (half_turns[i] + 2 * pole) / alpha;
            planar direction = at_half_turns(angle), share = has_rule ? shares[i] : (planar){1, 0};
            planar s = {radius[i] * direction.x, radius[i] * direction.y};
            double blur = 6 + inverse + fabs(log_radius[i]), drift = ROUNDOFF * radius[i] * blur;
            double log_size = s.x + power * log_radius[i];
            int counts = (angle <= last_angle) & (log_size + drift > -600);
            /* In two factors, so that a part overflows only if it must. */
            double root = counts ? fast_exp(log_size > 1400 ? 700 : log_size / 2) : 0;
            planar phase = rotated(share, on_circle(s.y + M_PI * power * angle));
            phase = (planar){counts ? phase.x * root * inverse : 0, counts ? phase.y * root * inverse : 0};
            planar term = {phase.x * root, phase.y * root}, slope = rotated(term, (planar){s.x + power, s.y});
            double size = fabs(term.x) + fabs(term.y);
            points->real[i] += provided(!counts | (drift < 1e-3), term.x);
            points->imaginary[i] += term.y;
            doubts->slope_x[i] += slope.x * inverse, doubts->slope_y[i] += slope.y * inverse;
            doubts->error[i] += size * (drift + ROUNDOFF * (4 + fabs(power) * blur));
            if (has_rule) {
                double change = size * (fabs(share.x - 1) + fabs(share.y)) * (1 + radius[i]) * (M_PI / rule->step);
                change = counts ? change : 0;
                doubts->error[i] += ROUNDOFF * change * blur / 2;
                doubts->other_slope[i] += change * inverse;
            }
        }
    }
}

static TARGET void ml_run(ml_batch_plan *plan, int method, ml_batch *points)
{
    _Alignas(64) ml_doubts all, *doubts = &all;
    ml_parabola *rule = method == ML_SHIFTED ? &plan->shifted : &plan->between;
    if (method > ML_FAR && !rule->is_ready)
        ml_place_nodes(rule, plan->alpha);
    if (method > ML_FAR)
        ml_sum_nodes(rule, points, doubts);
    else if (method == ML_NEAR)
        ml_sum_series(&plan->near, 0, points, doubts);
    else
        ml_sum_series(&plan->far, 1, points, doubts);
    if (method == ML_SHIFTED)
        ml_shift_back(plan->leading, points, doubts);
    EACH_POINT {
        doubts->slope_x[i] = doubts->slope_y[i] = 0;
        doubts->other_slope[i] = doubts->error[i] * (1 / ROUNDOFF);
    }
    if (method > ML_FAR)
        ml_add_poles(plan, 1, rule, points, doubts);
    else if (method == ML_FAR)
        ml_add_poles(plan, 0, NULL, points, doubts);
    EACH_POINT {
        double size = fabs(points->real[i]) + fabs(points->imaginary[i]);
        double slope = fabs(doubts->slope_x[i]) + fabs(doubts->slope_y[i]) - doubts->other_slope[i];
        double scale = M_SQRT1_2 * (slope > size ? slope : size);
        int is_good = (doubts->error[i] <= ML_BATCH_TOLERANCE * scale) & (scale > 1e-240) & (scale < INFINITY);
        points->scale[i] = is_good | (size == INFINITY) ? scale : -1;
    }
}

#undef EACH_POINT
