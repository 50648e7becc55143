#pragma once

#include "irls/linalg/dense.hpp"
#include "irls/plugin/smoothing.hpp"

namespace irls {

/// The lower of the middle two if their count is even, and 0 if there are no values.
template <Scalar S>
double median_magnitude(const Vector<S>& values) {
  const RealVector sizes = values.cwiseAbs();
  const TermView view{{sizes.data(), static_cast<std::size_t>(sizes.size())}};
  return view.largest(sizes.size() / 2);
}

}  // namespace irls
