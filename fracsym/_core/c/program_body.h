/* The register machine. A register holds PROGRAM_BLOCK values, so that decoding costs little and
   the registers stay in the cache. No instruction's target is one of its operands. */
#include "operations.h"

INLINE void run_instruction(instruction step, double *registers, ptrdiff_t count)
{
    double *restrict target = registers + (ptrdiff_t)step.target * PROGRAM_BLOCK;
    const double *first = registers + (ptrdiff_t)step.a * PROGRAM_BLOCK;
    const double *second = registers + (ptrdiff_t)step.b * PROGRAM_BLOCK;
    const double *third = registers + (ptrdiff_t)step.c * PROGRAM_BLOCK;
    switch (step.operation) {
#define X(name, result)                                          \
    case OP_##name:                                              \
        for (ptrdiff_t i = 0; i < count; i++) {                  \
            double a = first[i], b = second[i], c = third[i];    \
            (void)b, (void)c;                                    \
            target[i] = (result);                                \
        }                                                        \
        break;
        OPERATIONS(X)
#undef X
    }
}

static TARGET void program_run(const instruction *code, ptrdiff_t length, double *registers,
                               const column *columns, ptrdiff_t count)
{
    for (ptrdiff_t start = 0; start < count; start += PROGRAM_BLOCK) {
        ptrdiff_t size = count - start < PROGRAM_BLOCK ? count - start : PROGRAM_BLOCK;
        for (const instruction *step = code; step < code + length; step++) {
            if (step->operation == OP_load)
                gather(registers + step->target * PROGRAM_BLOCK, columns[step->a], start, size);
            else if (step->operation == OP_store)
                scatter(columns[step->target], registers + step->a * PROGRAM_BLOCK, start, size);
            else
                run_instruction(*step, registers, size);
        }
    }
}
