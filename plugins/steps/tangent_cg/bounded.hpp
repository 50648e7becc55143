// Bounds on a completion that stays in factors.
//
// Off the tangent space the weight is the identity, so for a given part T on it, the best X is T
// clipped to the bounds. A cell that is clipped thus acts as a sample that has the bound's value.
// Taking those cells from the last T is a semismooth Newton step.
#pragma once

#include "irls/base/parallel.hpp"
#include "irls/kit/splitting.hpp"

namespace irls {

/// The samples, with one more for each cell that the bounds hold.
struct BoundedSamples {
  explicit BoundedSamples(const Subproblem<double>& problem) {
    const Shape shape = problem.op->shape();
    const Index width = std::max<Index>(1, 100'000 / shape.rows);
    std::vector<std::vector<Sample>> runs((shape.cols + width - 1) / width);
    const RealVector data_weights = problem.data_weights();
    parallel_for(shape.cols, width, [&](Index begin, Index end) {
      runs[begin / width] = samples_in(problem, data_weights, begin, end);
    });
    std::vector<Sample> all;
    for (const std::vector<Sample>& run : runs) all.insert(all.end(), run.begin(), run.end());
    Cells cells;
    for (const Sample& sample : all) {
      cells.row.push_back(sample.row);
      cells.col.push_back(sample.col);
    }
    std::vector<std::int32_t> origin;
    pattern = std::make_shared<const Pattern>(shape, cells, &origin);
    values = RealVector::NullaryExpr(cells.size(), [&](Index k) { return all[origin[k]].value; });
    weights = RealVector::NullaryExpr(cells.size(), [&](Index k) { return all[origin[k]].weight; });
    if (weights.isOnes(0)) weights.setOnes(1);
  }

  std::shared_ptr<const Pattern> pattern;
  RealVector values;
  RealVector weights;

 private:
  struct Sample {
    int row;
    int col;
    double value;
    double weight;
  };

  static std::vector<Sample> samples_in(const Subproblem<double>& problem, const RealVector& weights,
                                        Index begin, Index end) {
    const TangentForm<double>& form = *problem.tangent_form();
    const auto [low, high] = entry_bounds(problem).value();
    const Lines& lines = problem.op->as<SamplesEntries>()->pattern()->lines(Axis::columns);
    const RealVector values = form.singular_values.array() * (1 - form.core.diagonal().array() / form.level);
    const RealMatrix low_rank =
        times_adjoint(form.u, RealMatrix(form.v.middleRows(begin, end - begin) * values.asDiagonal()));
    std::vector<Sample> samples;
    for (int col = static_cast<int>(begin); col < end; ++col) {
      Index slot = lines.start[col];
      for (int row = 0; row < low_rank.rows(); ++row) {
        double x = low_rank(row, col - begin);
        if (slot < lines.start[col + 1] && lines.crossing[slot] == row) {
          const Index cell = lines.cell[slot++];
          const Sample own{row, col, problem.op->measurements()(cell), weights(weights.size() > 1 ? cell : 0)};
          x = std::lerp(x, own.value, own.weight);
          if (x >= low && x <= high) samples.push_back(own);
        }
        if (x < low || x > high) samples.push_back({row, col, std::clamp(x, low, high), 1});
      }
    }
    return samples;
  }
};

}  // namespace irls
