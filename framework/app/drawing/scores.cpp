#include "app/drawing/scores.hpp"

namespace irls {

RealMatrix scores_by_rows(const RealMatrix& holed, const Mixture* gaussian, Random& random) {
  RealMatrix scores = random.gaussian<double>(holed.rows(), holed.cols());
  if (!gaussian) return scores;
  const Conditioner conditioner(*gaussian);
  conditioner.for_each(conditioner.scaled(holed), [&](const Conditional& row) {
    const Index count = std::ssize(row.holes);
    if (count < 2) return;
    const RealMatrix covariance = row.covariance.topLeftCorner(count, count);
    const RealVector own = scores(row.row, row.holes).transpose();
    const RealVector moves =
        times(covariance, adjoint_times(Cholesky<double>(covariance).inverse_factor(), own));
    scores(row.row, row.holes) = moves.cwiseQuotient(covariance.diagonal().cwiseSqrt()).transpose();
  });
  return scores;
}

RealMatrix scores_in_time(const RealMatrix& errors, const std::vector<ColumnScore>& columns,
                          const Timeline& line, Timing timing, const RealMatrix& steps,
                          const RealMatrix& noise) {
  const bool turned = timing == Timing::columns;
  RealMatrix scores = steps;
  for (Index k = 0; k < (turned ? errors.rows() : errors.cols()) * line.units(); ++k) {
    // The error is a Markov process of this size, plus noise.
    double size = 0;
    double state = 0;
    for (Index at = line.starts[k % line.units()]; at < line.starts[k % line.units() + 1]; ++at) {
      const Index row = turned ? k : line.order[at];
      const Index col = turned ? line.order[at] : k / line.units();
      const double error = errors(row, col);
      if (error == 0 || std::isnan(columns[col].drift)) {
        size = 0;
        continue;
      }
      const double jitter = std::min(columns[col].jitter, error);
      const double last = std::exchange(size, std::sqrt(error * error - jitter * jitter));
      const double kept =
          last * size > 0
              ? std::clamp((last * last + size * size - std::pow(columns[col].drift, 2)) /
                               (2 * last * size),
                           0.0, 1.0)
              : 0;
      state = kept * state + std::sqrt(1 - kept * kept) * steps(row, col);
      scores(row, col) = (size * state + jitter * noise(row, col)) / error;
    }
  }
  return scores;
}

}  // namespace irls
