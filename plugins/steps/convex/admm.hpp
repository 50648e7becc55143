// A stage by the alternating direction method of multipliers, for any operator and constraints.
#pragma once

#include "irls/base/random.hpp"
#include "irls/kit/anderson.hpp"
#include "irls/kit/row_space.hpp"
#include "stage.hpp"

namespace irls {

/// Splits X into one copy for the objective (with the PSD cone), one for each other constraint, and
/// z = A(X) for the fit. Each has a proximal map, and X is their least-squares compromise.
template <Scalar S>
class Admm {
 public:
  Admm(const Stage<S>& stage, const StepResult<S>& last)
      : stage_(stage),
        y_(stage.op.measurements()),
        copies_(stage.others.size() + 1),
        row_length_(typical_row_length(stage.op)),
        shift_(all_copies_weight() * row_length_ * row_length_ / tuning_.fit),
        rows_(stage.op, shift_, last.memory.empty() ? Matrix<S>() : last.memory.back()),
        credit_(times_adjoint(Matrix<S>(stage.form.u * stage.form.credits.asDiagonal()),
                              stage.form.v)) {
    std::vector<Shape> kept(2 * copies_, stage.op.shape());
    kept.insert(kept.end(), {{y_.size(), 1}, {y_.size(), 1}, {1, 1}});
    if (!last.remembers(kept)) {
      blocks_.assign(copies_, {Matrix<S>::Zero(credit_.rows(), credit_.cols()),
                               Matrix<S>::Zero(credit_.rows(), credit_.cols())});
      blocks_.push_back({y_, Matrix<S>::Zero(y_.size(), 1)});
      rho_ = tuning_.first_rho * std::sqrt(credit_.rows() + credit_.cols()) / data_size();
    } else {
      for (std::size_t j = 0; j <= copies_; ++j)
        blocks_.push_back({last.memory[2 * j], last.memory[2 * j + 1]});
      rho_ = std::real(last.memory[kept.size() - 1](0));
    }
  }

  StageSolution<S> solve(const StageLimits& limits) {
    using enum Outcome;
    const double first_rho = rho_;
    Index pushing = 0;
    Vector<S> point = stacked();
    const Index length = point.size() * (is_complex<S> ? 2 : 1);
    const Index depth = anderson_depth(length);
    Anderson anderson(length, depth);
    for (Index next_balance = 10; result_.steps < limits.max_steps;) {
      const double movement = iterate();
      if (std::max(result_.feasibility, result_.optimality) <= limits.tolerance) {
        result_.outcome = solved;
        break;
      }
      // With the objective drowned by the penalty, the copies rest apart: the sets do not meet.
      pushing = rho_ > 1e4 * first_rho && movement < 1e-4 * result_.feasibility ? pushing + 1 : 0;
      if (pushing == 100) {
        result_.outcome = infeasible;
        break;
      }
      const double last_rho = rho_;
      if (result_.steps == next_balance) {
        balance(movement);
        next_balance += 10 + result_.steps / 20;
      }
      // A soaring ρ hints that the sets do not meet, and then there is no limit to leap to.
      if (depth == 0 || rho_ > 100 * first_rho || rho_ != last_rho) {
        anderson.forget();
        point = stacked();
        continue;
      }
      const Vector<S> move = stacked() - point;
      anderson.advance({reinterpret_cast<double*>(point.data()), length},
                       {reinterpret_cast<const double*>(move.data()), length});
      unstack(point);
    }
    for (Block& block : blocks_)
      result_.memory.insert(result_.memory.end(), {block.value, block.multiplier});
    result_.memory.insert(result_.memory.end(), {Matrix<S>::Constant(1, 1, rho_), rows_.save()});
    return std::move(result_);
  }

 private:
  struct Block {
    Matrix<S> value;
    /// Divided by ρ.
    Matrix<S> multiplier;
  };

  /// These change the number of steps, and not the answer.
  struct Tuning {
    /// The weights of the fit and of each constraint in the compromise. The objective's is 1.
    double fit;
    double constraint;
    double first_rho;
    /// ρ aims at a feasibility this many times better than the optimality.
    double lead;
  };

  double weight(std::size_t block) const {
    if (block == copies_) return tuning_.fit / (row_length_ * row_length_);
    return block == 0 ? 1 : tuning_.constraint;
  }
  double all_copies_weight() const { return 1 + tuning_.constraint * (copies_ - 1); }

  /// The blocks as one vector, each scaled by its weight.
  Vector<S> stacked() const {
    Vector<S> all(2 * (copies_ * credit_.size() + y_.size()));
    Index at = 0;
    for (std::size_t j = 0; j <= copies_; ++j) {
      for (const Matrix<S>* part : {&blocks_[j].value, &blocks_[j].multiplier}) {
        all.segment(at, part->size()) = part->reshaped() * std::sqrt(weight(j));
        at += part->size();
      }
    }
    return all;
  }

  void unstack(const Vector<S>& all) {
    Index at = 0;
    for (std::size_t j = 0; j <= copies_; ++j) {
      for (Matrix<S>* part : {&blocks_[j].value, &blocks_[j].multiplier}) {
        part->reshaped() = all.segment(at, part->size()) / std::sqrt(weight(j));
        at += part->size();
      }
    }
  }

  /// The past steps that are combined. They may take 160 MB, and a few would not help.
  static Index anderson_depth(Index length) {
    const Index depth = std::min<Index>(15, 10'000'000 / length);
    return depth < 3 ? 0 : depth;
  }

  static double typical_row_length(const LinearOperator<S>& op) {
    const Vector<S> probe = Random(0).probes<S>(op.size(), 1);
    const double length = op.adjoint(probe).norm() / probe.norm();
    return length > 0 ? length : 1;
  }

  /// Of X, as far as the data and the constraints tell.
  double data_size() const {
    Matrix<S> point = Matrix<S>::Zero(credit_.rows(), credit_.cols());
    for (const Constraint<S>* constraint : stage_.others) constraint->project(point);
    const double size = std::max(point.norm(), y_.norm() / row_length_);
    return size > 0 ? size : 1;
  }

  /// Returns how far the copies moved, relative to their size.
  double iterate() {
    Matrix<S> x = Matrix<S>::Zero(credit_.rows(), credit_.cols());
    for (std::size_t j = 0; j < copies_; ++j)
      x += (blocks_[j].value - blocks_[j].multiplier) * (weight(j) / all_copies_weight());
    Matrix<S> image = blocks_.back().value - blocks_.back().multiplier;
    const Vector<S> pull = rows_.solve(image - stage_.op.apply(x));
    x += stage_.op.adjoint(pull);
    image -= shift_ * pull;

    constexpr double relaxation = 1.6;
    double gap = 0;
    double moved = 0;
    for (std::size_t j = 0; j <= copies_; ++j) {
      Block& block = blocks_[j];
      const Matrix<S>& target = j < copies_ ? x : image;
      block.multiplier += relaxation * target + (1 - relaxation) * block.value;
      Matrix<S> value = proximal(j, block.multiplier);
      const double unit = j < copies_ ? 1 : 1 / (row_length_ * row_length_);
      gap += unit * (target - value).squaredNorm();
      moved += unit * (value - block.value).squaredNorm();
      block.multiplier -= value;
      block.value = std::move(value);
    }
    ++result_.steps;
    const double size = std::max(x.norm(), data_size_);
    result_.feasibility = std::sqrt(gap) / size;
    result_.optimality = std::sqrt(moved) / std::max(1 / rho_, blocks_.front().multiplier.norm());
    return std::sqrt(moved) / size;
  }

  Matrix<S> proximal(std::size_t block, Matrix<S> point) {
    if (block == 0) return shrink(point + credit_ / rho_);
    if (block < copies_) {
      stage_.others[block - 1]->project(point);
      return point;
    }
    const Matrix<S> residual = point - y_;
    const double stiffness =
        rho_ * stage_.problem.fit.lambda * stage_.problem.terms.front().scale * weight(copies_);
    return point -
           (stage_.has_penalty() ? 1 / (1 + stiffness) : stage_.share_outside(residual.norm())) *
               residual;
  }

  /// Lowers the singular values, or the eigenvalues on the PSD cone, by 1/ρ, and keeps the factors.
  Matrix<S> shrink(const Matrix<S>& point) {
    const Svd<S> parts = stage_.psd ? hermitian_eigen(point) : svd(point);
    const Index rank = (parts.values.array() > 1 / rho_).count();
    const RealVector roots = (parts.values.head(rank).array() - 1 / rho_).sqrt();
    result_.left = parts.u.leftCols(rank) * roots.asDiagonal();
    result_.right = (stage_.psd ? parts.u : parts.v).leftCols(rank) * roots.asDiagonal();
    return times_adjoint(result_.left, result_.right);
  }

  /// Sets ρ so that neither residual lags far behind the other.
  void balance(double movement) {
    double factor =
        std::sqrt(tuning_.lead * result_.feasibility / std::max(result_.optimality, 1e-300));
    if (movement < 1e-2 * result_.feasibility) factor = 10;
    if (factor > 0.5 && factor < 2) return;
    factor = std::clamp(factor, 0.2, 5.0);
    rho_ *= factor;
    for (Block& block : blocks_) block.multiplier /= factor;
  }

  const Stage<S>& stage_;
  Tuning tuning_ = stage_.psd ? Tuning{1, 1, 3, 1} : Tuning{3, 0.4, 1.5, 4};
  const Vector<S>& y_;
  std::size_t copies_;
  double row_length_;
  double shift_;
  RowSolver<S> rows_;
  /// W
  Matrix<S> credit_;
  double data_size_ = data_size();
  /// The copies, and last z.
  std::vector<Block> blocks_;
  double rho_ = 1;
  StageSolution<S> result_;
};

}  // namespace irls
