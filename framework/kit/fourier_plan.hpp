#pragma once

#include <memory>
#include <vector>

#include "linalg/simd/butterflies.hpp"

namespace irls {

/// Transforms of one length, eight at a time. A length with a large prime factor becomes a longer
/// convolution, by Bluestein's method.
class FourierPlan {
 public:
  /// The calling thread keeps its recent plans.
  static std::shared_ptr<const FourierPlan> of(Index length);

  explicit FourierPlan(Index length);

  /// How many elements run() needs, of which the first `length` are the input.
  Index room() const { return longer_ ? 2 * longer_->room() : std::ssize(places_); }
  /// Frequency k ends at data[places()[k]].
  const std::vector<Index>& places() const { return places_; }

  void run(simd::ComplexLanes* data) const;

 private:
  void prepare_chirp();

  std::vector<Index> radices_;
  std::vector<Complex> roots_;
  std::vector<Index> places_;
  std::shared_ptr<const FourierPlan> longer_;
  std::vector<simd::ComplexLanes> chirp_;
  std::vector<simd::ComplexLanes> chirp_response_;
};

}  // namespace irls
