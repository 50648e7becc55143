#include "irls/kit/column_scales.hpp"

namespace irls {
namespace {

ColumnScale standardised(ColumnScale scale, const RealVector& values) {
  const RealVector bent = values.unaryExpr([&](double value) { return to_scale(scale, value); });
  scale.centre = bent.mean();
  scale.unit = std::sqrt((bent.array() - scale.centre).square().mean());
  return scale;
}

ColumnScale scale_of_column(std::vector<double> seen, bool bends) {
  if (seen.empty()) return {.unit = 0, .low = 0, .high = 0};
  const RealVector values = RealVector::Map(seen.data(), std::ssize(seen));
  const ColumnScale range{.low = values.minCoeff(), .high = values.maxCoeff()};
  if (range.low == range.high)
    return {.centre = range.low, .unit = 0, .low = range.low, .high = range.high};
  ColumnScale best = standardised(range, values);
  if (!bends || range.low < 0) return best;
  std::ranges::sort(seen);
  seen.erase(std::unique(seen.begin(), seen.end()), seen.end());
  if (seen.size() < 3) return best;
  const double shift = range.low > 0 ? 0 : seen[seen.size() / 2] / 2;
  const double mean_log = (values.array() + shift).log().mean();
  double most_likely = -std::log(best.unit);
  for (const int root : {2, 3, 4, 0}) {
    const ColumnScale scale =
        standardised({.root = root, .shift = shift, .low = range.low, .high = range.high}, values);
    const double power = root == 0 ? 0 : 1.0 / root;
    const double likelihood = (power - 1) * mean_log - std::log(scale.unit * std::max(root, 1));
    if (!(scale.unit > 0 && likelihood > most_likely)) continue;
    most_likely = likelihood;
    best = scale;
  }
  return best;
}

}  // namespace

std::vector<ColumnScale> column_scales(const RealMatrix& table, bool bends) {
  std::vector<ColumnScale> scales;
  for (const auto& column : table.colwise()) {
    std::vector<double> seen;
    std::ranges::copy_if(column, std::back_inserter(seen),
                         [](double value) { return !std::isnan(value); });
    scales.push_back(scale_of_column(std::move(seen), bends));
  }
  return scales;
}

}  // namespace irls
