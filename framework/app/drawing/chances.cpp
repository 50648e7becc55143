#include "app/drawing/chances.hpp"

#include <algorithm>

namespace irls {

double wrong_share(const std::vector<std::int32_t>& codes, const RealMatrix& chances) {
  double wrong = 0;
  for (Index row = 0; row < chances.rows(); ++row)
    wrong += codes[row] >= 0 && chances(row, codes[row]) < chances.row(row).maxCoeff() ? 1 : 0;
  return wrong / (std::ssize(codes) - std::ranges::count(codes, -1));
}

RealMatrix sharpened(const RealMatrix& chances, double wrong) {
  Eigen::ArrayXXd logs = chances.array().max(1e-12).log();
  logs.colwise() -= logs.rowwise().maxCoeff().eval();
  Eigen::ArrayXXd odds = logs.exp();
  for (int round = 0; round < 30 && 1 - odds.rowwise().sum().inverse().mean() > wrong; ++round)
    odds = (logs *= 1.15).exp();
  return odds;
}

}  // namespace irls
