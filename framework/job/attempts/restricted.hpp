#pragma once

#include "irls/plugin/nonlinear.hpp"

namespace irls {

using Support = std::vector<Index>;

inline FitTraits bounds_on(const FitTraits& all, const Support& support) {
  return all.low.size() == 0 ? FitTraits() : FitTraits{all.low(support), all.high(support)};
}

/// An operator on some of its parameters, with the others held at zero.
class Restricted final : public NonlinearOperator {
 public:
  Restricted(const NonlinearOperator& whole, const Support& support, const RealVector& start)
      : NonlinearOperator(start(support), whole.measurements(), bounds_on(whole.traits(), support)),
        whole_(whole),
        support_(support) {
    label = whole.label;
  }

  std::string parameter_name(Index j) const override { return whole_.parameter_name(support_[j]); }
  Index row_of(Index k) const override { return whole_.row_of(k); }

  RealVector embedded(const RealVector& x) const {
    RealVector full = RealVector::Zero(whole_.shape().rows);
    full(support_) = x;
    return full;
  }

 private:
  RealVector do_apply(const RealMatrix& x) const override { return whole_.apply(embedded(x)); }
  RealMatrix do_jacobian(const RealVector& x) const override {
    const RealMatrix all = whole_.jacobian(embedded(x));
    RealMatrix kept(all.rows(), x.size());
    for (Index j = 0; j < x.size(); ++j) kept.col(j) = all.col(support_[j]);
    return kept;
  }

  const NonlinearOperator& whole_;
  Support support_;
};

}  // namespace irls
