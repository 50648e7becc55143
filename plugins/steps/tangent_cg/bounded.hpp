// Bounds on a completion that stays in factors.
//
// Off the tangent space the weight is the identity, so for a given part T on it, the best X is T
// clipped to the bounds. A cell that is clipped thus acts as a sample that has the bound's value.
// Taking those cells from the last T is a semismooth Newton step. Where the data weigh far less
// than such a sample, it gets a weight like theirs, which grows as X settles down, and a multiplier
// makes up for the rest. A cell that is let go stays tied to its last value for a while, or the
// steps could cycle.
#pragma once

#include "irls/base/parallel.hpp"
#include "irls/kit/splitting.hpp"

namespace irls {

/// The samples, with one more for each cell that the bounds hold.
class BoundedSamples {
 public:
  /// `memory` is empty, or what memory() gave after the last step.
  BoundedSamples(const Subproblem<double>& problem, const std::vector<RealMatrix>& memory)
      : problem_(problem),
        data_weights_(problem.data_weights()),
        stiffness_(std::min(
            1.0, data_weights_.maxCoeff() * std::clamp(0.03 / problem.change, 2.0, 300.0))) {
    const Shape shape = problem.op->shape();
    for (Index k = 0; !memory.empty() && memory.front().rows() == 3 && k < memory.front().cols();
         ++k)
      held_[memory.front()(0, k)] = {memory.front()(1, k) * (1 / stiffness_ - 1),
                                     memory.front()(2, k)};
    const Index width = std::max<Index>(1, 100'000 / shape.rows);
    std::vector<std::vector<Sample>> runs((shape.cols + width - 1) / width);
    parallel_for(shape.cols, width,
                 [&](Index begin, Index end) { runs[begin / width] = samples_in(begin, end); });
    Cells cells;
    for (const std::vector<Sample>& run : runs) all_.insert(all_.end(), run.begin(), run.end());
    for (const Sample& sample : all_) {
      cells.row.push_back(sample.row);
      cells.col.push_back(sample.col);
    }
    pattern = std::make_shared<const Pattern>(shape, cells, &origin_);
    values = RealVector::NullaryExpr(cells.size(), [&](Index k) { return all_[origin_[k]].value; });
    weights =
        RealVector::NullaryExpr(cells.size(), [&](Index k) { return all_[origin_[k]].weight; });
    if (weights.isOnes(0)) weights.setOnes(1);
  }

  /// For each cell that is held or tied: its place, its multiplier and the share of its tie.
  /// `pulls` is the sparse part of the step's result.
  RealMatrix memory(const RealVector& pulls) const {
    constexpr double least_tie = 0.02;
    std::vector<double> cells;
    for (Index k = 0; k < pulls.size(); ++k) {
      const Sample& sample = all_[origin_[k]];
      if (sample.tie < least_tie) continue;
      const double t = sample.value - pulls(k) / sample.weight;
      const double left = sample.bound - t - sample.data_weight * (sample.data - t);
      const double multiplier = sample.side * left > 0 ? stiffness_ * left : 0;
      cells.insert(cells.end(), {place_of(sample.row, sample.col), multiplier, sample.tie});
    }
    return RealMatrix::Map(cells.data(), 3, std::ssize(cells) / 3);
  }

  std::shared_ptr<const Pattern> pattern;
  RealVector values;
  RealVector weights;

 private:
  struct Sample {
    int row;
    int col;
    double value = 0;
    double weight = 0;
    /// 1 if the lower bound holds it and −1 if the upper one does, with that bound as it is
    /// shifted.
    double side = 0;
    double bound = 0;
    /// The value and the weight that it then had from the data.
    double data = 0;
    double data_weight = 0;
    double tie = 0;
  };

  struct Held {
    double shift = 0;
    double tie = 0;
  };

  double place_of(Index row, Index col) const {
    return static_cast<double>(row + col * problem_.op->shape().rows);
  }

  void hold_at(Sample& own, double bound, bool is_low) const {
    own.side = is_low ? 1 : -1;
    own.bound = bound;
    own.data = own.value;
    own.data_weight = own.weight;
    // What the bound leaves of the weight stays with the data.
    own.weight *= 1 - stiffness_;
    own.value = std::lerp(own.value, own.bound, stiffness_ / (own.weight + stiffness_));
    own.weight += stiffness_;
    own.tie = 1;
  }

  std::vector<Sample> samples_in(Index begin, Index end) const {
    const TangentForm<double>& form = *problem_.tangent_form();
    const auto [low, high] = entry_bounds(problem_).value();
    const Lines& lines = problem_.op->as<SamplesEntries>()->pattern()->lines(Axis::columns);
    const RealVector kept =
        form.singular_values.array() * (1 - form.core.diagonal().array() / form.level);
    const RealMatrix low_rank = times_adjoint(
        form.u, RealMatrix(form.v.middleRows(begin, end - begin) * kept.asDiagonal()));
    std::vector<Sample> samples;
    auto next = held_.lower_bound(place_of(0, begin));
    for (int col = static_cast<int>(begin); col < end; ++col) {
      Index slot = lines.start[col];
      for (int row = 0; row < low_rank.rows(); ++row) {
        Sample own{row, col};
        if (slot < lines.start[col + 1] && lines.crossing[slot] == row) {
          const Index cell = lines.cell[slot++];
          own.value = problem_.op->measurements()(cell);
          own.weight = data_weights_(data_weights_.size() > 1 ? cell : 0);
        }
        const auto [shift, tie] =
            next != held_.end() && next->first == place_of(row, col) ? next++->second : Held();
        const double t = low_rank(row, col - begin);
        if (const double x = t + own.weight * (own.value - t) - shift; x < low || x > high) {
          hold_at(own, std::clamp(x, low, high) + shift, x < low);
        } else if (tie > 0) {
          own.tie = tie / 2;
          own.weight += own.tie * stiffness_;
          own.value = std::lerp(own.value, t, own.tie * stiffness_ / own.weight);
        }
        if (own.weight > 0) samples.push_back(own);
      }
    }
    return samples;
  }

  const Subproblem<double>& problem_;
  RealVector data_weights_;
  double stiffness_;
  std::map<double, Held> held_;
  std::vector<Sample> all_;
  std::vector<std::int32_t> origin_;
};

}  // namespace irls
