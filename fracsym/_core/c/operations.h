/* The register machine's operations, on the operands a, b and c. A truth value is 0, 1 or NaN. */
#ifndef FRACSYM_OPERATIONS_H
#define FRACSYM_OPERATIONS_H

/* X(name, result), on vectors. */
#define ARITHMETIC(X)                                                          \
    X(add, a + b)                                                              \
    X(subtract, a - b)                                                         \
    X(multiply, a * b)                                                         \
    X(divide, a / b)                                                           \
    X(negate, -a)                                                              \
    X(abs, magnitude(a))                                                       \
    X(add_sizes, magnitude(a) + magnitude(b))                                  \
    X(multiply_sizes, magnitude(a * b))

/* X(name, result) */
#define OPERATIONS(X)                                                          \
    X(max, (a > b) | (a != a) ? a : b)                                         \
    X(min, (a < b) | (a != a) ? a : b)                                         \
    X(sign, a > 0 ? 1.0 : a < 0 ? -1.0 : a)                                    \
    X(less, a < b ? 1.0 : a >= b ? 0.0 : NAN)                                  \
    X(less_equal, a <= b ? 1.0 : a > b ? 0.0 : NAN)                            \
    X(equal, a == b ? 1.0 : (a < b) | (a > b) ? 0.0 : NAN)                     \
    X(and, (a == 0) | (b == 0) ? 0.0 : a * b)                                  \
    X(or, (a == 1) | (b == 1) ? 1.0 : a + b)                                   \
    X(select, a == 0 ? c : a == a ? b : a)                                     \
    X(unit_scale, unit_scale(a))                                               \
    X(floor, floor(a))                                                         \
    X(ceiling, ceil(a))                                                        \
    X(sqrt, sqrt(a))

/* X(name, fast result, the result where that is NaN) */
#define FUNCTIONS(X)                                                           \
    X(power, fast_pow(a, b), pow(a, b))                                        \
    X(mantissa_log, mantissa_log(a), NAN)                                      \
    X(low_power, low_power(a, b, c), pow(a, b))                                \
    X(hypot, fast_hypot(a, b), hypot(a, b))                                    \
    X(root_part, sqrt(0.5 * (fabs(a) + fast_hypot(a, b))), root_part(a, b))    \
    X(rough_ratio, rough_ratio(a, b), a == 0 ? 0 : fabs(a / b))                \
    X(exp, fast_exp(a), exp(a))                                                \
    X(log, fast_log(a), log(a))                                                \
    X(sin, fast_sin(a), sin(a))                                                \
    X(cos, fast_cos(a), cos(a))                                                \
    X(tan, fast_tan(a), tan(a))                                                \
    X(asin, fast_asin(a), asin(a))                                             \
    X(acos, fast_acos(a), acos(a))                                             \
    X(atan2, fast_atan2(a, b), atan2(a, b))                                    \
    X(sinh, fast_sinh(a), sinh(a))                                             \
    X(cosh, fast_cosh(a), cosh(a))                                             \
    X(tanh, fast_tanh(a), tanh(a))                                             \
    X(asinh, fast_asinh(a), asinh(a))                                          \
    X(acosh, fast_acosh(a), acosh(a))                                          \
    X(atanh, fast_atanh(a), atanh(a))                                          \
    X(gamma, NAN, a <= 0 && a == floor(a) ? INFINITY : tgamma(a))              \
    X(erf, NAN, erf(a))                                                        \
    X(erfc, NAN, erfc(a))

enum {
    OP_load,  /* target <- columns[a] */
    OP_store, /* columns[target] <- a */
    OP_doubt, /* the bytes of columns[target] <- 1 where a is not finite or |b| > c |a| */
#define X(name, ...) OP_##name,
    ARITHMETIC(X) OPERATIONS(X) FUNCTIONS(X)
#undef X
};

#endif
