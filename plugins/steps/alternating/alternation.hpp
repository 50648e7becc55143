// One round: a solve for every row under the weight from the right, and then for every column under
// the weight from the left.
#pragma once

#include "factors.hpp"
#include "irls/base/random.hpp"
#include "irls/plugin/step.hpp"
#include "notes.hpp"
#include "relaxation.hpp"

namespace irls {

class Alternation {
 public:
  /// Goes on from `last` if that is this step's, and otherwise starts from the weight's directions.
  Alternation(const Subproblem<double>& problem, const StepResult<double>& last)
      : problem_(problem),
        shard_(problem.op->shard()),
        shape_(problem.op->shape()),
        cells_(shard_.team().sum(problem.op->size())),
        entries_(std::static_pointer_cast<const LineValues>(last.cache)) {
    const Pattern& pattern = *problem.op->as<SamplesEntries>()->pattern();
    const RealVector& y = problem.op->measurements();
    if (problem.has_fixed_weights() && !(entries_ && is_weighted())) {
      entries_ = std::make_shared<const LineValues>(
          pattern, y, problem.residual.model->as<HasDiagonalForm>()->diagonal_form().weights);
    } else if (!entries_) {
      entries_ = std::make_shared<const LineValues>(pattern, y);
    }
    if (shard_.team().all(is_own(last))) {
      notes_ = Notes::from(last.memory[0]);
      x_ = {Axis::rows, last.x.left() / notes_.unit, last.x.right(), last.memory[1]};
    } else {
      start();
    }
    const TangentForm<double>& form = *problem.tangent_form();
    weights_.setOnes(x_.rank());
    for (Index j = 0; j < std::min(x_.rank(), form.rank()); ++j) weights_(j) = form.core(j, j);
  }

  /// Towards an exact fit. The ridge falls with the residual, and holds back each direction until
  /// it stands out from that.
  StepResult<double> fit_exactly() && {
    const Precision precision = needed_precision();
    const RealVector ridge = firmness * density() * weights_;
    const LineSums sums = update_both(ridge, precision);
    notes_.noise = residual_variance(sums, ridge, precision);
    const double tail = noise_margin * noise_level();
    StepResult<double> result = finish(
        x_.singular_values.unaryExpr([&](double value) { return std::hypot(value, tail); }), tail);
    result.residual = relative_residual(sums, precision);
    if (sums.undetermined > 0) {
      result.shortfall = fmt::format(
          "left {} rows and columns undetermined, so the rank that was asked for may be too high",
          sums.undetermined);
    }
    return result;
  }

  /// Towards the minimiser at the stated rank, where the ridge is the model's own.
  StepResult<double> fit_with_penalty() && {
    const Precision precision = notes_.noise > 1e-3 ? needed_precision() : Precision::full;
    const double lambda = is_weighted() ? 1 / problem_.residual.scale : problem_.fit.lambda;
    const LineSums sums = update_both(lambda * problem_.terms.front().scale * weights_, precision);
    const std::optional<double> measured = relative_residual(sums, precision);
    if (measured) notes_.noise = *measured * *measured;
    StepResult<double> result = finish(RealVector(x_.singular_values), 0);
    result.residual = measured;
    return result;
  }

  /// Variational Bayes. Each line's posterior variance joins the other side's sums and the
  /// spectrum, so the weight becomes each direction's prior precision. The noise gives lambda.
  StepResult<double> learn() && {
    const Team& team = shard_.team();
    const double epsilon = problem_.terms.front().epsilon / notes_.unit;
    const bool has_prior = notes_.rounds > 0;
    RealVector moments = x_.basis_moments(notes_.noise, team);
    RealVector spectrum;
    double freedom = 0;
    for (int half = 0; half < 2; ++half) {
      const double lines = x_.axis == Axis::rows ? shape_.rows : shape_.cols;
      const RealMatrix variances = notes_.noise * x_.variances;
      const RealVector ridge = has_prior ? RealVector(notes_.noise * lines / (epsilon * epsilon) *
                                                      weights_.cwiseProduct(moments))
                                         : RealVector(density() * weights_);
      const LineSums sums = update({.variances = has_prior ? &variances : nullptr,
                                    .ridge = ridge.cwiseMin(1e20),
                                    .precision = Precision::single},
                                   true);
      freedom = sums.freedom + std::exchange(notes_.freedom, sums.freedom);
      if (has_prior) {
        notes_.noise =
            std::max(sums.misfit / std::max(cells_ - freedom, 0.1 * cells_), least_learned_noise);
      } else {
        x_.variances *= first_variance_share;
      }
      const RealVector other_moments = std::exchange(moments, x_.basis_moments(notes_.noise, team));
      spectrum = x_.singular_values.cwiseProduct(moments.cwiseProduct(other_moments).cwiseSqrt())
                     .cwiseMax(1e-9);
    }
    notes_.relaxation = learning_relaxation;
    const double least_value = std::sqrt(least_explained_share * notes_.noise * shape_.size());
    if (notes_.rounds >= 3)
      x_.keep(std::max<Index>(1, (x_.singular_values.array() > least_value).count()));
    spectrum.conservativeResize(x_.rank());

    const double noise = notes_.unit * std::sqrt(notes_.noise);
    StepResult<double> result = finish(spectrum, std::min(noise_level(), spectrum.minCoeff() / 2));
    result.diagnostics = {{"noise", noise}, {"freedom", freedom}};
    return result;
  }

 private:
  /// ε is this multiple of the singular values that the residual alone would give, and a direction
  /// below it gets this multiple of its own Gram sum as a ridge. With less of either, a weak
  /// direction grows where a few lines leave it free, and the solve ends in a bad minimum.
  static constexpr double noise_margin = 2;
  static constexpr double firmness = 4;

  static constexpr double learning_relaxation = 1.5;
  /// The first round knows no prior, and its variances would hold back every weak direction.
  static constexpr double first_variance_share = 0.1;
  /// A direction is dropped if it explains less than this share of the noise's variance.
  static constexpr double least_explained_share = 1e-5;
  /// What single precision can tell from none.
  static constexpr double least_learned_noise = 1e-6;

  struct Half {
    const RealMatrix* variances = nullptr;
    RealVector ridge;
    Precision precision;
  };

  bool is_own(const StepResult<double>& last) const {
    const Index rank = last.x.right().cols();
    if (last.x.is_whole() || last.x.pattern() || rank == 0 ||
        rank > *problem_.terms.front().order || last.memory.size() != 2)
      return false;
    const bool learns = problem_.fit.type == Fit::Type::learned;
    return last.remembers({Notes::shape, learns ? Shape{last.x.right().rows(), rank} : Shape{}});
  }

  void start() {
    const double size = problem_.op->norm_of(problem_.op->measurements());
    if (size > 0) notes_.unit = size / std::sqrt(cells_);
    const Index rank = *problem_.terms.front().order;
    const Shape own = shard_.own(shape_);
    x_ = {Axis::rows, RealMatrix::Zero(own.rows, rank), RealMatrix(own.cols, rank)};
    Random random(problem_.seed, ~std::uint64_t{1});
    for (Index j = 0; j < rank; ++j) {
      x_.basis.col(j) =
          random.probes<double>(shape_.cols, 1).middleRows(shard_.first(Axis::columns), own.cols);
    }
    const TangentForm<double>& form = *problem_.tangent_form();
    if (const Index known = std::min(rank, form.rank()); known > 0)
      x_.basis.leftCols(known) = form.v.leftCols(known);
    orthonormalise(x_.basis, false, shard_.team());
  }

  double density() const { return cells_ / shape_.size(); }

  /// About the largest singular value of the residual, scaled up from the cells to the whole.
  double noise_level() const {
    return std::sqrt(notes_.noise * std::sqrt(shape_.size()) / density());
  }

  /// Single precision will do while the moves are large, unless a direction is still to be found in
  /// a residual that it cannot measure.
  Precision needed_precision() const {
    const bool all_found = weights_.maxCoeff() < 0.1;
    return problem_.change > 1e-5 && (notes_.noise > 1e-5 || all_found) ? Precision::single
                                                                        : Precision::full;
  }

  LineSums update(const Half& half, bool with_variances) {
    constexpr double rounds_before_relaxing = 2;
    RealMatrix spread;
    const LineSums sums = update_lines(
        *entries_,
        {x_.axis, x_.basis, half.variances, half.ridge, 1 / notes_.unit,
         notes_.rounds < rounds_before_relaxing ? 1 : notes_.relaxation, half.precision},
        x_.coefficients, with_variances ? &spread : nullptr);
    x_.turn(spread, shard_.team());
    return sums;
  }

  /// The sums of the second half, with the undetermined lines of both.
  LineSums update_both(const RealVector& ridge, Precision precision) {
    const LineSums first = update({.ridge = ridge, .precision = precision}, false);
    LineSums sums = update({.ridge = ridge, .precision = precision}, false);
    sums.undetermined += first.undetermined;
    relax(first.move + sums.move);
    return sums;
  }

  bool is_weighted() const { return entries_->factors(Axis::rows).size() > 0; }

  /// The misfit of X = 0.
  double data_squares() const {
    return is_weighted() ? std::pow(entries_->own_norm() / notes_.unit, 2) : cells_;
  }

  double rounding(Precision precision) const {
    return (precision == Precision::single ? 1e-5 : 1e-13) * data_squares();
  }

  /// Nothing if rounding hides it.
  std::optional<double> relative_residual(const LineSums& sums, Precision precision) const {
    if (sums.misfit < rounding(precision)) return std::nullopt;
    return std::sqrt(sums.misfit / data_squares());
  }

  /// It leaves out the part that the ridge itself causes, which would keep the ridge from falling.
  double residual_variance(const LineSums& sums, const RealVector& ridge,
                           Precision precision) const {
    constexpr double moves_to_come = 3;
    if (sums.misfit < rounding(precision)) return moves_to_come * sums.move / cells_;
    const double shrinkage = ridge.cwiseProduct(x_.singular_values).squaredNorm() / density();
    return std::max(sums.misfit - shrinkage, 0.15 * sums.misfit) / cells_;
  }

  void relax(double move) {
    const double expected = expected_relaxation(shape_, cells_, x_.rank());
    const double rate = notes_.move > 0 ? std::sqrt(move / notes_.move) : 0;
    notes_.relaxation =
        notes_.rounds < 3 ? expected : next_relaxation(notes_.relaxation, rate, expected);
    notes_.move = move;
  }

  /// The terms see `values` as the singular values, and `tail` for all the others.
  StepResult<double> finish(const RealVector& values, double tail) {
    ++notes_.rounds;
    Svd<double> spectrum{
        x_.coefficients,
        RealVector::Constant(*problem_.terms.front().order + 1, notes_.unit * tail), x_.basis};
    for (Index j = 0; j < x_.rank(); ++j) {
      spectrum.u.col(j) *= 1 / std::max(x_.singular_values(j), 1e-100);
      spectrum.values(j) = notes_.unit * values(j);
    }
    x_.coefficients *= notes_.unit;
    StepResult<double> result{.x = {shard_, std::move(x_.coefficients), std::move(x_.basis)},
                              .memory = {notes_.to_matrix()},
                              .spectrum = std::move(spectrum),
                              .cache = entries_};
    result.memory.push_back(std::move(x_.variances));
    return result;
  }

  const Subproblem<double>& problem_;
  const Shard& shard_;
  Shape shape_;
  double cells_;
  std::shared_ptr<const LineValues> entries_;
  Notes notes_;
  Factors x_;
  /// The term's scalar weight for each direction.
  RealVector weights_;
};

}  // namespace irls
