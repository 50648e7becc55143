// Elementary functions of many numbers at once, in vector code and to a few units of the last
// place.
#pragma once

#include "irls/base/core.hpp"

namespace irls {

enum class Elementary { exp, log, sin, cos };

/// out[k] = function(in[k]). The two must not overlap. Infinities and NaNs are as in `<cmath>`.
IRLS_API void apply_elementary(Elementary function, const double* in, double* out, Index count);

}  // namespace irls
