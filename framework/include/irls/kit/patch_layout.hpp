#pragma once

#include "irls/base/core.hpp"

namespace irls {

/// Capability of a transform: each row of L(X) is a square patch of an image, at every position.
class IRLS_API TakesPatches {
 public:
  virtual ~TakesPatches() = default;
  /// 0 if some positions are left out.
  virtual Index side() const = 0;
  virtual Index channels() const = 0;
};

}  // namespace irls
