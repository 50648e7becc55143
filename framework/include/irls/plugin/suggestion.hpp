#pragma once

#include <optional>

#include "irls/linalg/iterate.hpp"

namespace irls {

/// Capability of a linear operator: it knows a better start than plain least squares. A problem
/// that is not convex, states a rank and has no start of its own begins there.
template <Scalar S>
class IRLS_API SuggestsStart {
 public:
  virtual ~SuggestsStart() = default;
  /// Nothing if it has none for these measurements.
  virtual std::optional<Iterate<S>> suggested_start(const Vector<S>& measurements,
                                                    Index rank) const = 0;
};

}  // namespace irls
