#pragma once

#include "irls/plugin/operator.hpp"

namespace irls {

/// A complex linear operator, restricted to real X. Its measurements are the real parts of the
/// complex ones, followed by their imaginary parts.
std::shared_ptr<const Operator<double>> with_real_unknown(
    std::shared_ptr<const Operator<Complex>> op);

}  // namespace irls
