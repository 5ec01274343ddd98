/* Elementary functions without branches or tables, so that the compiler vectorises loops over them.
   Each `fast_` function is within four units in the last place, and gives NaN for the arguments
   that it leaves to the C library. The polynomials are Chebyshev interpolants on the reduced
   ranges, in rising powers. */

#define ROUNDER 0x1.8p52 /* adding it leaves the nearest integer in the low bits */
#define LN2_HIGH 0x1.62e42fefa4p-1
#define LN2_LOW -0x1.8432a1b0e2634p-43
#define SIGN_BIT (UINT64_C(1) << 63)

typedef struct {
    double high, low;
} extended;

typedef struct {
    double x, y;
} planar;

INLINE uint64_t bits_of(double value) { return (union { double d; uint64_t u; }){.d = value}.u; }
INLINE double from_bits(uint64_t bits) { return (union { double d; uint64_t u; }){.u = bits}.d; }
INLINE double provided(int holds, double value) { return holds ? value : NAN; }

/* Two chains, of the even and the odd terms, wait half as long as one. */
INLINE double series_at(const double *coefficients, int terms, double x)
{
    double square = x * x, last = coefficients[terms - 1], other = coefficients[terms - 2];
    UNROLL for (int k = terms - 3; k >= 0; k -= 2)
        last = last * square + coefficients[k];
    UNROLL for (int k = terms - 4; k >= 0; k -= 2)
        other = other * square + coefficients[k];
    return terms % 2 ? last + x * other : other + x * last;
}

#define SERIES(x, ...) \
    series_at((const double[]){__VA_ARGS__}, sizeof((double[]){__VA_ARGS__}) / sizeof(double), x)

/* c - a b, where the two nearly cancel. */
INLINE double residual(double c, double a, double b)
{
#if defined(NATIVE_LANES) || defined(FP_FAST_FMA)
    return fma(-a, b, c);
#else
    double a1 = from_bits(bits_of(a) >> 27 << 27), b1 = from_bits(bits_of(b) >> 27 << 27);
    return c - a1 * b1 - a1 * (b - b1) - (a - a1) * b1 - (a - a1) * (b - b1);
#endif
}

/* exp(x + low) = scale (1 + high + low) in the result, for |x| < 708. */
INLINE extended reduced_exp(double x, double low, double *scale)
{
    double rounded = x * M_LOG2E + ROUNDER, n = rounded - ROUNDER;
    double high = x - n * LN2_HIGH, rest = low - n * LN2_LOW, r = high + rest;
    *scale = from_bits((bits_of(rounded) + 1023) << 52);
    double tail = SERIES(r, 0.5000000000000001, 0.16666666666666669, 0.041666666666623824,
                         0.008333333333330039, 0.0013888888917367081, 0.00019841269863171557,
                         2.4801521057868204e-05, 2.7557268276905696e-06, 2.7620201591031547e-07,
                         2.5100472505694996e-08);
    return (extended){high, rest + r * r * tail};
}

/* Rounds only once in effect, so that powers such as 3^4 are exact. */
INLINE double exp_of_sum(double x, double low)
{
    double scale;
    extended r = reduced_exp(x, low, &scale);
    double sum = 1 + r.high, value = scale * (sum + ((1 - sum) + r.high + r.low));
    return fabs(x) < 708 ? value : x < -746 ? 0 : NAN;
}

INLINE double fast_exp(double x)
{
    double scale;
    extended r = reduced_exp(x, -0.0, &scale);
    return fabs(x) < 708 ? scale * (1 + (r.high + r.low)) : x < -746 ? 0 : NAN;
}

/* exp(x) - 1 for 0 <= x < 708. */
INLINE double growth(double x)
{
    double scale;
    extended r = reduced_exp(x, -0.0, &scale);
    return scale * (r.high + r.low) + (scale - 1);
}

/* x = 2^exponent (1 + result), with 1 + result between sqrt(1/2) and sqrt(2). */
INLINE double reduced_log(double x, double *exponent)
{
    uint64_t shifted = bits_of(x) + (bits_of(1) - bits_of(M_SQRT1_2));
    *exponent = from_bits(shifted >> 52 | bits_of(0x1p52)) - (0x1p52 + 1023);
    return from_bits((shifted & ((UINT64_C(1) << 52) - 1)) + bits_of(M_SQRT1_2)) - 1;
}

/* 2 atanh(s) / s - 2. With s = f / (2 + f), 2 atanh(s) is log(1 + f). */
INLINE double log_tail(double s)
{
    return s * s * SERIES(s * s, 0.6666666666666666, 0.40000000000000885, 0.28571428570799784,
                          0.22222222392581045, 0.18181795547521137, 0.15386244737621665,
                          0.13268638369266825, 0.13088034850927555);
}

INLINE int is_positive_normal(double x) { return (x >= DBL_MIN) & (x <= DBL_MAX); }

INLINE double fast_log(double x)
{
    double n, f = reduced_log(x, &n), s = f / (2 + f);
    return provided(is_positive_normal(x), n * LN2_HIGH + (f - (s * (f - log_tail(s)) - n * LN2_LOW)));
}

/* To 58 bits. */
INLINE extended extended_log(double x)
{
    double n, f = reduced_log(x, &n), reciprocal = 1 / (2 + f), s = f * reciprocal;
    double s_low = residual(f - 2 * s, s, f) * reciprocal, sum = n * LN2_HIGH + 2 * s;
    double low = (n * LN2_HIGH - sum + 2 * s) + n * LN2_LOW + s_low * (2 + 2 * s * s) + s * log_tail(s);
    return (extended){sum + low, low - (sum + low - sum)};
}

INLINE double exp_of_product(extended logarithm, double factor)
{
    double high = logarithm.high * factor;
    return exp_of_sum(high, logarithm.low * factor - residual(high, logarithm.high, factor));
}

INLINE double fast_pow(double x, double y)
{
    return provided(is_positive_normal(x), exp_of_product(extended_log(x), y));
}

INLINE double mantissa_log(double x)
{
    double n, f = reduced_log(x, &n), s = f / (2 + f);
    return f - s * (f - log_tail(s));
}

/* x^y for |y| <= 4. Several powers of one x share its `mantissa_log`. */
INLINE double low_power(double x, double y, double mantissa_log)
{
    double n, scale;
    reduced_log(x, &n);
    double high = y * (n * LN2_HIGH + mantissa_log);
    double low = y * (n * LN2_LOW + mantissa_log) - residual(high, y, n * LN2_HIGH);
    extended r = reduced_exp(high, low, &scale);
    return provided(is_positive_normal(x) & (fabs(high) < 708), scale * (1 + (r.high + r.low)));
}

/* The cosine and sine of r + n pi / 2, where `rounded` is n + ROUNDER and |r| <= pi / 4. */
INLINE planar turned(double r, double rounded)
{
    double z = r * r;
    double sine = r + r * z * SERIES(z, -0.16666666666666666, 0.008333333333330925,
                                     -0.00019841269836722418, 2.755731608381636e-06,
                                     -2.5051127944014188e-08, 1.5917848524808262e-10);
    double tail = SERIES(z, 0.041666666666666664, -0.0013888888888887382, 2.480158729874307e-05,
                         -2.7557317260008837e-07, 2.0876143827993133e-09, -1.1382456778061306e-11);
    uint64_t n = bits_of(rounded), c = bits_of(1 + z * (z * tail - 0.5)), s = bits_of(sine);
    uint64_t swap = (c ^ s) & -(n & 1);
    return (planar){from_bits(c ^ swap ^ ((n + 1) << 62 & SIGN_BIT)),
                    from_bits(s ^ swap ^ (n << 62 & SIGN_BIT))};
}

/* Beyond 10^6 the error may be that of rounding the angle. */
INLINE planar on_circle(double angle)
{
    double rounded = angle * M_2_PI + ROUNDER, n = rounded - ROUNDER;
    return turned(angle - n * 0x1.921fb544p+0 - n * 0x1.0b4611a6p-34 - n * 0x1.3198a2e037073p-69, rounded);
}

/* Exact on the axes. */
INLINE planar at_half_turns(double angle)
{
    double rounded = 2 * angle + ROUNDER;
    return turned(M_PI * (angle - (rounded - ROUNDER) / 2), rounded);
}

INLINE double fast_sin(double x) { return provided(fabs(x) < 1e6, on_circle(x).y); }
INLINE double fast_cos(double x) { return provided(fabs(x) < 1e6, on_circle(x).x); }
INLINE double fast_tan(double x) { return provided(fabs(x) < 1e6, on_circle(x).y / on_circle(x).x); }

INLINE double fast_atan2(double y, double x)
{
    double across = fabs(y), along = fabs(x);
    double low = across > along ? along : across, high = across > along ? across : along;
    int is_shifted = low > (M_SQRT2 - 1) * high;
    double t = (is_shifted ? low - high : low) / (is_shifted ? low + high : high), z = t * t;
    double angle = t + t * z * SERIES(z, -0.3333333333333333, 0.1999999999999548,
                                      -0.14285714284657894, 0.11111111014561013, -0.09090904549884611,
                                      0.07692182535116648, -0.06664502215671447, 0.058580687568615106,
                                      -0.05085030492810941, 0.03921955253255129, -0.019162068915902577);
    angle += is_shifted ? M_PI_4 : 0;
    angle = across > along ? M_PI_2 - angle : angle;
    return provided((high < 1e300) & (high > 1e-300), copysign(x < 0 ? M_PI - angle : angle, y));
}

INLINE double fast_hypot(double x, double y)
{
    double square = x * x + y * y;
    return provided((square > 1e-290) & (square < 1e290), sqrt(square));
}

INLINE double fast_asin(double x) { return fast_atan2(x, sqrt((1 - x) * (1 + x))); }
INLINE double fast_acos(double x) { return fast_atan2(sqrt((1 - x) * (1 + x)), x); }
INLINE double fast_cosh(double x) { return 0.5 * fast_exp(fabs(x)) + 0.5 / fast_exp(fabs(x)); }

INLINE double fast_sinh(double x)
{
    double e = growth(fabs(x));
    return provided(fabs(x) < 708, copysign(0.5 * (e + e / (e + 1)), x));
}

INLINE double fast_tanh(double x)
{
    double e = growth(2 * fabs(x));
    return copysign(fabs(x) > 20 ? 1 : e / (e + 2), x);
}

INLINE double fast_log1p(double x) { return fast_log(1 + x) + (x - (1 + x - 1)) / (1 + x); }
INLINE double fast_acosh(double x) { return provided(x >= 1, fast_log1p(x - 1 + sqrt((x - 1) * (x + 1)))); }
INLINE double fast_atanh(double x) { return copysign(0.5 * fast_log1p(2 * fabs(x) / (1 - fabs(x))), x); }

INLINE double fast_asinh(double x)
{
    return copysign(fast_log1p(fabs(x) + x * x / (1 + sqrt(1 + x * x))), x);
}
