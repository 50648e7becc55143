// A stage on the PSD cone with X = F F*, after Burer and Monteiro. No n × n matrix is formed.
#pragma once

#include "irls/base/random.hpp"
#include "lagrangian.hpp"
#include "lbfgs.hpp"

namespace irls {

/// The method of multipliers. Between rounds, F loses the columns that are dying out, and gains the
/// directions in which the dual slack is negative.
template <Scalar S>
class Factored {
 public:
  Factored(const Stage<S>& stage, const StepResult<S>& last)
      : stage_(stage),
        lagrangian_(stage),
        n_(stage.op.shape().rows),
        degree_(std::max(2.0 * stage.op.size() / n_, 1.0)) {
    double power =
        stage.op.measurements().squaredNorm() + std::pow(stage.trace.value_or(0), 2) / n_;
    for (const EntryCondition<S>& condition : stage.conditions)
      power += condition.is_upper_bound ? 0 : std::norm(condition.value);
    data_size_ = power > 0 ? std::sqrt(power) : 1;
    const double typical_entry = data_size_ / std::sqrt(stage.op.size() + stage.conditions.size());
    lagrangian_.entry_penalty = 3 / (typical_entry * std::sqrt(degree_));
    lagrangian_.penalty = (stage.radius > 0 ? 10 : 1) * lagrangian_.entry_penalty;

    if (last.x.left().size() == 0 ||
        !last.remembers({{stage.op.size(), 1}, {std::ssize(stage.conditions), 1}, {1, 1}})) {
      const Index rank = std::min<Index>(n_, std::lround(std::sqrt(stage.op.size()) / 3) + 4);
      f_ = random_.gaussian<S>(n_, rank) * std::sqrt(typical_entry / rank);
    } else {
      f_ = last.x.left();
      lagrangian_.multipliers = {last.memory[0], last.memory[1], std::real(last.memory[2](0))};
    }
  }

  StageSolution<S> solve(const StageLimits& limits) {
    using enum Outcome;
    double accuracy = 1e-2;
    double stiffening = 1;
    int stalled = 0;
    result_.feasibility = HUGE_VAL;
    while (result_.steps < limits.max_steps) {
      const double last_feasibility = result_.feasibility;
      const double stationarity =
          run_round(accuracy, std::min<Index>(500, limits.max_steps - result_.steps));
      const bool dropped = drop_columns(accuracy);
      const double negativity = add_columns(10 * std::max(accuracy, stationarity));
      result_.optimality = std::max(stationarity, negativity);
      // An error in the multipliers changes the objective only by its square.
      const double optimality_goal = std::sqrt(limits.tolerance) / 3;
      if (result_.feasibility <= limits.tolerance && stationarity <= optimality_goal &&
          negativity <= 10 * optimality_goal && !dropped) {
        result_.outcome = solved;
        break;
      }
      const bool lagging =
          result_.feasibility > limits.tolerance && result_.feasibility > 0.4 * last_feasibility;
      stalled = stiffening > 1e5 && result_.feasibility >
                                        std::max(0.95 * last_feasibility, 100 * limits.tolerance)
                    ? stalled + 1
                    : 0;
      if (stalled == 3) {
        result_.outcome = infeasible;
        break;
      }
      if (lagging && (stationarity <= accuracy ||
                      result_.feasibility > std::max(0.9 * last_feasibility, 1e-3))) {
        stiffening *= 2.5;
        lagrangian_.penalty *= 2.5;
        lagrangian_.entry_penalty *= 2.5;
      }
      accuracy = std::max(std::min(accuracy, std::max(accuracy / 4, 10 * result_.feasibility)),
                          optimality_goal / 3);
    }
    const auto& multipliers = lagrangian_.multipliers;
    result_.memory = {multipliers.fit, multipliers.conditions,
                      Matrix<S>::Constant(1, 1, multipliers.trace)};
    result_.left = result_.right = f_;
    return std::move(result_);
  }

 private:
  /// Minimises the Lagrangian, updates the multipliers, and returns ‖Z F‖ / ‖F‖.
  double run_round(double accuracy, Index max_evaluations) {
    Matrix<S> gradient;
    // With orthogonal columns, the curvature along each grows with its squared length.
    const double curvature = std::max(lagrangian_.evaluate(f_, gradient).fit_curvature,
                                      lagrangian_.entry_penalty / degree_);
    const RealVector units =
        (1 + curvature * degree_ / n_ * f_.colwise().squaredNorm().transpose().array()).rsqrt();
    Matrix<S> scaled = f_ * units.cwiseInverse().asDiagonal();
    const auto evaluate = [&](const Matrix<S>& point, Matrix<S>& slope) {
      const double value = lagrangian_.evaluate(point * units.asDiagonal(), slope).value;
      slope.array().rowwise() *= units.transpose().array();
      return value;
    };
    const double size = std::max(f_.norm(), std::sqrt(data_size_) / 10) * dual_size();
    result_.steps += minimise_lbfgs(
        scaled, evaluate, accuracy * size * (units.size() > 0 ? units.mean() : 1), max_evaluations);
    f_ = scaled * units.asDiagonal();

    const auto estimate = lagrangian_.evaluate(f_, gradient);
    result_.feasibility = lagrangian_.infeasibility(estimate) / data_size_;
    const double stationarity = gradient.norm() / (2 * size);
    lagrangian_.multipliers = estimate;
    return stationarity;
  }

  /// About 1 for a feasible problem. For an infeasible one the multipliers grow without bound.
  double dual_size() const {
    const auto& multipliers = lagrangian_.multipliers;
    return std::max(1.0, std::hypot(multipliers.fit.norm(), multipliers.conditions.norm()) /
                             std::sqrt(n_) / 10);
  }

  /// Makes the columns orthogonal, and drops those that are short while the slack pushes on them.
  bool drop_columns(double accuracy) {
    const Svd<S> parts = svd(f_);
    const Matrix<S> pushed = lagrangian_.slack_times(parts.u);
    f_ = parts.u * parts.values.asDiagonal();
    const double longest =
        std::max(f_.cols() > 0 ? parts.values(0) : 0, 1e-3 * std::sqrt(data_size_));
    Index kept = 0;
    for (Index j = 0; j < f_.cols(); ++j) {
      const double share = std::pow(parts.values(j) / longest, 2);
      const double push = inner<S>(parts.u.col(j), pushed.col(j));
      if (share > 1e-10 && (share > 0.03 * accuracy || share > 0.01 * push))
        f_.col(kept++) = f_.col(j);
    }
    const bool dropped = kept < f_.cols();
    f_.conservativeResize(Eigen::NoChange, kept);
    return dropped;
  }

  /// Adds the slack's eigenvectors below −threshold, and returns the size of its least eigenvalue
  /// if that is negative. They come from a block Krylov space outside F, restarted from the last
  /// ones.
  double add_columns(double threshold) {
    const Index room = n_ - f_.cols();
    if (room == 0) return 0;
    constexpr Index width = 4;
    if (lowest_.cols() == 0) lowest_ = random_.gaussian<S>(n_, width);
    Matrix<S> basis(n_, std::min<Index>(room, 16 * width) + f_.cols());
    basis.leftCols(f_.cols()) = f_.colwise().normalized();
    Matrix<S> images(n_, basis.cols() - f_.cols());
    Matrix<S> block = lowest_;
    for (Index done = 0; done < images.cols(); done += width) {
      const auto earlier = basis.leftCols(f_.cols() + done);
      block.conservativeResize(Eigen::NoChange, std::min(width, images.cols() - done));
      block += 1e-8 * (1 + block.norm()) *
               random_.probes<S>(n_, block.cols());  // in case the space is invariant
      for (int pass = 0; pass < 2; ++pass) {
        multiply_into<S>(block, -1, earlier, Form::plain, adjoint_times(earlier, block),
                         Form::plain, 1);
        orthonormalise(block);
      }
      basis.middleCols(earlier.cols(), block.cols()) = block;
      block = lagrangian_.slack_times(block);
      images.middleCols(done, block.cols()) = block;
    }
    const Svd<S> ritz = hermitian_eigen(adjoint_times(basis.rightCols(images.cols()), images));
    const Index found = std::min(width, images.cols());
    lowest_.leftCols(found) = times(basis.rightCols(images.cols()), ritz.u.rightCols(found));

    const RealVector values = ritz.values.tail(found) / dual_size();
    for (Index j = 0; j < found; ++j) {
      if (values(j) >= -threshold) continue;
      // Well short of where the penalty would stop it.
      const double length = std::sqrt(-values(j) * dual_size() / lagrangian_.penalty);
      f_.conservativeResize(Eigen::NoChange, f_.cols() + 1);
      f_.rightCols(1) = length * lowest_.col(j);
    }
    return std::max(0.0, -values.minCoeff());
  }

  const Stage<S>& stage_;
  Lagrangian<S> lagrangian_;
  Index n_;
  /// Samples for each row.
  double degree_;
  double data_size_;
  Random random_{0};
  Matrix<S> f_;
  Matrix<S> lowest_;
  StageSolution<S> result_;
};

}  // namespace irls
