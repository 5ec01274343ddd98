#include "variants.h"

#ifdef FRACSYM_X86
#define VARIANT avx512
#define TARGET __attribute__((target("avx512f,avx2,fma")))
#define LANES 8
#define NATIVE_LANES
#include "variant_body.h"
#endif
