/* The register machine's operations, as X(name, result from the operands a, b and c). */
#ifndef FRACSYM_OPERATIONS_H
#define FRACSYM_OPERATIONS_H

#define OPERATIONS(X)                                    \
    X(add, a + b)                                        \
    X(subtract, a - b)                                   \
    X(multiply, a * b)                                   \
    X(divide, a / b)                                     \
    X(negate, -a)                                        \
    X(abs, fabs(a))                                      \
    X(max, a > b || a != a ? a : b)                      \
    X(min, a < b || a != a ? a : b)                      \
    X(sign, a > 0 ? 1.0 : a < 0 ? -1.0 : a)              \
    X(less, a < b ? 1.0 : a >= b ? 0.0 : NAN)            \
    X(less_equal, a <= b ? 1.0 : a > b ? 0.0 : NAN)      \
    X(equal, a == b ? 1.0 : a < b || a > b ? 0.0 : NAN)  \
    X(select, a == 0 ? c : a == a ? b : a)               \
    X(floor, floor(a))                                   \
    X(ceiling, ceil(a))                                  \
    X(sqrt, sqrt(a))                                     \
    X(power, pow(a, b))                                  \
    X(hypot, hypot(a, b))                                \
    X(exp, exp(a))                                       \
    X(log, log(a))                                       \
    X(sin, sin(a))                                       \
    X(cos, cos(a))                                       \
    X(tan, tan(a))                                       \
    X(asin, asin(a))                                     \
    X(acos, acos(a))                                     \
    X(atan, atan(a))                                     \
    X(atan2, atan2(a, b))                                \
    X(sinh, sinh(a))                                     \
    X(cosh, cosh(a))                                     \
    X(tanh, tanh(a))                                     \
    X(asinh, asinh(a))                                   \
    X(acosh, acosh(a))                                   \
    X(atanh, atanh(a))                                   \
    X(gamma, a <= 0 && a == floor(a) ? INFINITY : tgamma(a)) \
    X(erf, erf(a))                                       \
    X(erfc, erfc(a))

enum {
    OP_load,  /* target <- columns[a] */
    OP_store, /* columns[target] <- a */
#define X(name, result) OP_##name,
    OPERATIONS(X)
#undef X
};

#endif
