// Penalties and bounds on singular values and eigenvalues. The derivatives are those of Daleckii
// and Krein, "Integration and differentiation of functions of Hermitian operators".
#include "kit/splitting/part.hpp"

namespace irls::splitting {
namespace {

/// A function of some values, and its derivative at each.
struct Excesses {
  RealVector at;
  RealVector taken;
  RealVector rates;

  /// The divided differences, which are at least `least`.
  RealMatrix quotients(const RealMatrix& least) const {
    const double near = 1e-9 * at.cwiseAbs().maxCoeff();
    return RealMatrix::NullaryExpr(at.size(), at.size(), [&](Index i, Index j) {
      const double quotient = std::abs(at(i) - at(j)) > near
                                  ? (taken(i) - taken(j)) / (at(i) - at(j))
                                  : (rates(i) + rates(j)) / 2;
      return std::clamp(quotient, std::min(least(i, j), 1.0), 1.0);
    });
  }

  RealMatrix mean_shares() const {
    return RealMatrix::NullaryExpr(at.size(), at.size(), [&](Index i, Index j) {
      const double sum = std::abs(at(i)) + std::abs(at(j));
      return sum > 0 ? (std::abs(taken(i)) + std::abs(taken(j))) / sum : rates(i);
    });
  }
};

template <Scalar S>
class SpectralPart final : public Part<S> {
 public:
  SpectralPart(const std::optional<LimitPenalty>& g, Matrix<S> credit, bool psd, double bound)
      : g_(g), credit_(std::move(credit)), psd_(psd), bound_(bound) {}

  std::optional<Structure> groups() const override { return std::nullopt; }
  bool has_penalty() const override { return g_.has_value(); }
  bool has_set() const override { return psd_ || !g_; }

  double weight_at(Shape shape, double norm) const override {
    const double t = norm / std::sqrt(shape.shorter());
    return g_ ? g_->slope(t) / t : 0;
  }

  double value(const Matrix<S>& z) const override {
    if (!g_) return 0;
    const double credited = credit_.size() > 0 ? inner<S>(credit_, z) : 0;
    if (psd_ && g_->linear() > 0) return g_->linear() * std::real(z.trace()) - credited;
    return svd(z).values.unaryExpr([&, &g = *g_](double t) { return g.value(t); }).sum() - credited;
  }

  Matrix<S> excess(const Matrix<S>& v, double stiffness) const override {
    const Svd<S> parts = decomposed(v, stiffness);
    const RealVector taken = excesses(parts.values, stiffness).taken;
    Matrix<S> result =
        times_adjoint(Matrix<S>(parts.u * taken.asDiagonal()), psd_ ? parts.u : parts.v);
    const Matrix<S> moved = with_credit(v, stiffness);
    if (psd_) result += (moved - moved.adjoint()) / 2;
    if (credit_.size() > 0) add_scaled<S>(result, -1 / stiffness, credit_);
    return result;
  }

  Curvature<S> curvature(const Matrix<S>& v, double stiffness, double damping) const override {
    const auto parts = std::make_shared<const Svd<S>>(decomposed(v, stiffness));
    const Excesses values = excesses(parts->values, stiffness);
    const RealMatrix turning = values.mean_shares().cwiseMax(1e-6 * damping);
    const RealMatrix stretching =
        values.quotients(g_ ? RealMatrix(damping * turning)
                            : RealMatrix::Constant(turning.rows(), turning.cols(), 1e-6 * damping));
    if (psd_) {
      return {.general = [parts, stretching](const Matrix<S>& h) -> Matrix<S> {
        const Matrix<S>& u = parts->u;
        const Matrix<S> even = (h + h.adjoint()) / 2;
        const Matrix<S> core = adjoint_times(u, times(even, u)).cwiseProduct(stretching);
        return h - even + times_adjoint(times(u, core), u);
      }};
    }
    return {.general = [parts, stretching, turning](const Matrix<S>& h) -> Matrix<S> {
      const Matrix<S>& u = parts->u;
      const Matrix<S>& w = parts->v;
      const Matrix<S> right = times(h, w);
      const Matrix<S> core = adjoint_times(u, right);
      Matrix<S> left = times(u, Matrix<S>((core + core.adjoint()).cwiseProduct(stretching) / 2 +
                                          (core - core.adjoint()).cwiseProduct(turning) / 2));
      const RealVector shares = turning.diagonal();
      if (h.rows() > h.cols()) left += (right - times(u, core)) * shares.asDiagonal();
      Matrix<S> result = times_adjoint(left, w);
      if (h.rows() < h.cols())
        add_times(result, u,
                  Matrix<S>(shares.asDiagonal() * (adjoint_times(u, h) - times_adjoint(core, w))));
      return result;
    }};
  }

 private:
  Matrix<S> with_credit(Matrix<S> v, double stiffness) const {
    if (credit_.size() > 0) add_scaled<S>(v, 1 / stiffness, credit_);
    return v;
  }

  Svd<S> decomposed(const Matrix<S>& v, double stiffness) const {
    Matrix<S> moved = with_credit(v, stiffness);
    for (const auto& [matrix, parts] : recent_) {
      if (matrix.size() > 0 && matrix == moved) return parts;
    }
    std::swap(recent_.front(), recent_.back());
    Svd<S> parts = psd_ ? hermitian_eigen(moved) : svd(moved);
    recent_.front() = {std::move(moved), parts};
    return parts;
  }

  Excesses excesses(const RealVector& values, double stiffness) const {
    Excesses all{values, values, RealVector::Ones(values.size())};
    for (Index k = 0; k < values.size(); ++k) {
      if (values(k) < 0) continue;
      if (g_) {
        const Shrinkage shrinkage(*g_, values(k), 1 / stiffness);
        all.taken(k) = shrinkage.taken;
        all.rates(k) = shrinkage.rate();
      } else {
        all.taken(k) = std::max(values(k) - bound_, 0.0);
        all.rates(k) = values(k) > bound_ ? 1 : 0;
      }
    }
    return all;
  }

  std::optional<LimitPenalty> g_;
  Matrix<S> credit_;
  bool psd_;
  double bound_;
  /// The test of a round and a Newton step ask for one decomposition several times.
  mutable std::array<std::pair<Matrix<S>, Svd<S>>, 2> recent_;
};

}  // namespace

template <Scalar S>
PartPointer<S> spectral_penalty(const std::optional<LimitPenalty>& g, Matrix<S> credit, bool psd) {
  return std::make_shared<SpectralPart<S>>(g, std::move(credit), psd, HUGE_VAL);
}

template <Scalar S>
PartPointer<S> spectral_ball(double bound) {
  return std::make_shared<SpectralPart<S>>(std::nullopt, Matrix<S>(), false, bound);
}

template PartPointer<double> spectral_penalty(const std::optional<LimitPenalty>&, RealMatrix, bool);
template PartPointer<Complex> spectral_penalty(const std::optional<LimitPenalty>&, Matrix<Complex>,
                                               bool);
template PartPointer<double> spectral_ball(double);
template PartPointer<Complex> spectral_ball(double);

}  // namespace irls::splitting
