#define VARIANT baseline
#define TARGET
#ifndef LANES /* set from outside to try the logic of a wider variant on any processor */
#define LANES 2
#endif
#include "variant_body.h"
