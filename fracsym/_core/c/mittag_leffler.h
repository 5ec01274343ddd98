/* The three-parameter Mittag-Leffler function in double precision, one point at a time.

   E(z) is the inverse Laplace transform of s^-beta (1 - z s^-alpha)^-gamma at t = 1 (Prabhakar 1971).
   Three methods each estimate their own error. A point that none of them can vouch for is
   reported, and the caller evaluates it in ball arithmetic. */
#ifndef FRACSYM_MITTAG_LEFFLER_H
#define FRACSYM_MITTAG_LEFFLER_H

typedef struct ml_plan ml_plan;

ml_plan *ml_plan_new(void);
void ml_plan_free(ml_plan *plan);

/* Keeps the coefficients gathered so far if the parameters are unchanged. */
void ml_plan_set(ml_plan *plan, double alpha, double beta, double gamma);

/* Writes the real and imaginary part. Returns max(|E|, |z E'|), or -1 if the value is in doubt. */
double ml_evaluate(ml_plan *plan, double real, double imaginary, double *value);

#endif
