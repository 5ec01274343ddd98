/* Tells which variants the processor supports, names the operations, and looks out for Ctrl-C. */
#include "operations.h"
#include "variants.h"

extern const variant baseline_variant, avx2_variant, avx512_variant;

const variant *supported_variant(int index)
{
    if (index == 0)
        return &baseline_variant;
#ifdef FRACSYM_X86
    __builtin_cpu_init();
    if (index == 1 && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        return &avx2_variant;
    if (index == 2 && __builtin_cpu_supports("avx512f"))
        return &avx512_variant;
#endif
    return NULL;
}

int (*interrupt_check)(void);

int is_interrupted(double effort)
{
    static _Thread_local double unchecked;
    if ((unchecked += effort) < 5e8) /* some hundredths of a second */
        return 0;
    if (interrupt_check())
        return 1; /* the count stands, so each enclosing loop asks again */
    unchecked = 0;
    return 0;
}

const char *operation_name(int operation)
{
#define X(name, ...) #name,
    static const char *const names[] = {"load", "store", "doubt", ARITHMETIC(X) OPERATIONS(X) FUNCTIONS(X) NULL};
#undef X
    return names[operation];
}
