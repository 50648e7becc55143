#pragma once

#include "irls/iterate.hpp"
#include "irls/job.hpp"

namespace irls {

/// Wraps an iterate that is accurate to `tolerance`. Its model takes the names in `source`.
template <Scalar S>
std::shared_ptr<const Estimate> make_estimate(Iterate<S> x, double tolerance,
                                              const std::optional<MatrixFile>& source);

}  // namespace irls
