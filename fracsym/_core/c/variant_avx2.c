#include "variants.h"

#ifdef FRACSYM_X86
#define VARIANT avx2
#define TARGET __attribute__((target("avx2,fma")))
#define LANES 4
#define NATIVE_LANES
#include "variant_body.h"
#endif
