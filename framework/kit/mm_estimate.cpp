// The search is that of Salibián-Barrera and Yohai, "A Fast Algorithm for S-Regression Estimates".
// With many columns hardly any random subset is clean, so the most central rows are tried too.
#include "irls/kit/mm_estimate.hpp"

#include <numeric>

#include "irls/base/parallel.hpp"
#include "irls/base/random.hpp"
#include "irls/kit/normal_matrix.hpp"
#include "irls/linalg/dense.hpp"

namespace irls {
namespace {

double order_statistic(RealVector values, Index place) {
  std::nth_element(values.begin(), values.begin() + place, values.end());
  return values(place);
}

class SEstimator {
 public:
  struct Candidate {
    RealVector x;
    double scale = HUGE_VAL;
  };

  SEstimator(const RealMatrix& rows, const RealVector& y) : rows_(rows), y_(y) {}

  Candidate weighted(const RealVector& weights) const { return scored(solved(weights)); }

  Candidate through(const std::vector<Index>& some) const {
    const RealMatrix own = rows_(some, Eigen::seqN(0, rows_.cols()));
    return scored(
        GramFactor(adjoint_times(own, own)).solve(adjoint_times(own, RealVector(y_(some)))));
  }

  Candidate refined(Candidate best, int steps) const {
    for (int step = 0; step < steps && std::isnormal(best.scale); ++step) {
      Candidate next = weighted(weights_at(residual(best.x) / (bend * best.scale)));
      if (!(next.scale < (1 - 1e-7) * best.scale)) break;
      best = std::move(next);
    }
    return best;
  }

  /// With 95% of the efficiency of least squares.
  RealVector made_efficient(const Candidate& start) const {
    RealVector x = start.x;
    for (int step = 0; step < 100 && std::isnormal(start.scale); ++step) {
      const Eigen::ArrayXd before = residual(x);
      RealVector next = solved(weights_at(before / (4.685 * start.scale)));
      if (!next.allFinite()) break;
      x = std::move(next);
      if ((residual(x) - before).abs().maxCoeff() < 1e-3 * start.scale) break;
    }
    return x;
  }

  /// Weights of 1 on the halves of the rows that are nearest to the medians, by several distances.
  std::vector<RealVector> central_halves() const {
    const Index n = y_.size();
    RealMatrix z(n, rows_.cols() + 1);
    z << rows_, y_;
    for (Index j = 0; j < z.cols(); ++j) {
      z.col(j).array() -= order_statistic(z.col(j), n / 2);
      const double spread = order_statistic(z.col(j).cwiseAbs(), n / 2);
      z.col(j) *= spread > 0 ? 1 / spread : 0;
    }
    const auto half = [&](const RealVector& distances) -> RealVector {
      return (distances.array() <= order_statistic(distances, std::min(n - 1, (n + z.cols()) / 2)))
          .cast<double>();
    };
    std::vector<RealVector> all{half(z.rowwise().squaredNorm()),
                                half(z.cwiseAbs().rowwise().maxCoeff()),
                                half(z.leftCols(rows_.cols()).rowwise().squaredNorm())};
    // Each is concentrated, as in Hubert, Rousseeuw and Verdonck, "A Deterministic Algorithm for
    // Robust Location and Scatter".
    for (std::size_t k = 0; k < 3; ++k) {
      RealVector weights = all[k];
      for (int step = 0; step < 4; ++step)
        weights =
            half(leverages(z, weights.cwiseMax(1e-12)).cwiseQuotient(weights.cwiseMax(1e-12)));
      all.push_back(std::move(weights));
    }
    return all;
  }

 private:
  /// Of Tukey's loss, for a breakdown point of a half and a scale that is σ on Gaussian noise.
  static constexpr double bend = 1.54764;

  Eigen::ArrayXd residual(const RealVector& x) const { return y_ - times(rows_, x); }

  static RealVector weights_at(const Eigen::ArrayXd& u) { return (1 - u.square()).max(0).square(); }

  RealVector solved(const RealVector& weights) const {
    const RealMatrix scaled = weights.asDiagonal() * rows_;
    return GramFactor(adjoint_times(scaled, rows_)).solve(adjoint_times(scaled, y_));
  }

  Candidate scored(RealVector x) const {
    const Eigen::ArrayXd sizes = residual(x).abs();
    if (!sizes.allFinite()) return {};
    const double wanted = std::max<Index>(1, y_.size() - x.size()) / 2.0;
    double scale =
        order_statistic(sizes, std::min(y_.size() - 1, (y_.size() + x.size()) / 2)) / 0.6745;
    for (double factor = 2; scale > 1e-150 && std::abs(factor - 1) > 1e-5 && std::isfinite(scale);)
      scale *= factor =
          std::sqrt((1 - (1 - (sizes / (bend * scale)).square()).max(0).cube()).sum() / wanted);
    return {std::move(x), scale};
  }

  const RealMatrix& rows_;
  const RealVector& y_;
};

}  // namespace

RealVector mm_estimate(const RealMatrix& rows, const RealVector& y) {
  using Candidate = SEstimator::Candidate;
  const SEstimator estimator(rows, y);
  const Candidate plain = estimator.weighted(RealVector::Ones(y.size()));
  if (y.size() <= rows.cols() + 1 || plain.x.size() == 0)
    return plain.x.size() > 0 ? plain.x : RealVector::Zero(rows.cols());
  const auto keep_best = [](std::vector<Candidate>& all, std::size_t count) {
    std::ranges::stable_sort(all, {}, &Candidate::scale);
    all.resize(std::min(all.size(), count));
  };
  const auto refine = [&](std::vector<Candidate>& all, int steps) {
    parallel_for(std::ssize(all), 1,
                 [&](Index n, Index) { all[n] = estimator.refined(std::move(all[n]), steps); });
  };
  std::vector<Candidate> all(rows.cols() <= 100 ? 500 : 0);
  parallel_for(std::ssize(all), 1, [&](Index n, Index) {
    all[n] = estimator.through(Random(5, n).choose(y.size(), rows.cols() + (n % 2)));
  });
  keep_best(all, std::clamp<Index>(1000 / rows.cols(), 10, 100));
  all.push_back(plain);
  for (const RealVector& weights : estimator.central_halves())
    all.push_back(estimator.weighted(weights));
  refine(all, 3);
  keep_best(all, 3);
  refine(all, 50);
  keep_best(all, 1);
  return estimator.made_efficient(all.front());
}

}  // namespace irls
