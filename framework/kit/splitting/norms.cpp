#include "kit/splitting/norms.hpp"

#include <fmt/format.h>

namespace irls::splitting {
namespace {

/// The rounds, and the choice of the stiffnesses between them.
template <Scalar S>
class NormSearch {
 public:
  NormSearch(Composite<S>& problem, const StepResult<S>& last, bool in_rounds) : problem_(problem) {
    const Shape shape = last.x.shape();
    std::vector<Shape> shapes{shape, {figures + std::ssize(problem.blocks), 1}};
    for (const Block<S>& block : problem.blocks) shapes.push_back(block.map->output());
    start();
    if (!last.remembers(shapes)) return;
    const RealVector notes = last.memory[1].real();
    point_ = {last.memory[0], {last.memory.begin() + 2, last.memory.begin() + shapes.size()}};
    rounds_ = notes(0);
    least_residual_ = notes(1);
    idle_rounds_ = notes(2);
    for (std::size_t i = 0; i < problem.blocks.size(); ++i)
      problem.blocks[i].stiffness = notes(figures + i);
    // Without a gap, the memory is of a neighbouring problem.
    if (last.gap || !in_rounds) return;
    forget_progress();
    for (std::size_t i = 0; i < problem.blocks.size() && takes_newton_steps(problem); ++i)
      stiffen_within(i, 1, 100);
  }

  std::vector<Matrix<S>> memory() const {
    Vector<S> notes(figures + problem_.blocks.size());
    notes.head(figures) << rounds_, least_residual_, idle_rounds_;
    for (std::size_t i = 0; i < problem_.blocks.size(); ++i)
      notes(figures + i) = problem_.blocks[i].stiffness;
    std::vector<Matrix<S>> all{point_.x, notes};
    all.insert(all.end(), point_.sums.begin(), point_.sums.end());
    return all;
  }

  const Matrix<S>& x() const { return point_.x; }
  bool is_stuck() const { return idle_rounds_ > std::max(30.0, rounds_ / 2); }
  void forget_progress() {
    least_residual_ = 1e300;
    rounds_ = idle_rounds_ = 0;
  }

  Round take_round(double tolerance) {
    const Point<S> before = point_;
    Round round;
    if (takes_newton_steps(problem_)) {
      round = newton_round(problem_, point_, tolerance / 10, {.reduction = 1e-4, .max_steps = 30});
      const double size = std::max({point_.x.norm(), 1e-4 * problem_.guess().norm(), 1e-300});
      round.residual = std::max(round.residual, (point_.x - before.x).norm() / size / 10);
      if (round.residual > least_residual_ / 20 || rounds_ == 0)
        stiffen_all(round.steps > 30 ? 1.5 : 5);
    } else {
      round = alternating_round(problem_, point_, rounds_ < 3 ? 20 : 50, tolerance);
      balance(before);
    }
    ++rounds_;
    idle_rounds_ = round.residual < 0.9 * least_residual_ ? 0 : idle_rounds_ + 1;
    if (idle_rounds_ == 0) least_residual_ = round.residual;
    return round;
  }

  /// X, with the exact zeros of a norm's split variable where that determines X.
  Matrix<S> sharpened() const {
    for (std::size_t i = 0; i < problem_.blocks.size(); ++i) {
      const Block<S>& block = problem_.blocks[i];
      if (block.is_norm() && !block.target && block.map->is_isometry() && !problem_.pins().any())
        return block.map->adjoint(point_.sums[i] - block.excess(point_.sums[i]));
    }
    return point_.x;
  }

 private:
  static constexpr Index figures = 3;

  /// Each norm starts by cutting at about the size of its magnitudes.
  void start() {
    point_ = {problem_.guess()};
    for (Block<S>& block : problem_.blocks) {
      const Matrix<S>& image = point_.sums.emplace_back(block.image(point_.x));
      if (!block.is_norm()) continue;
      const double count = block.structure == Structure::singular_values
                               ? block.map->output().shorter()
                               : GroupLayout(block.structure, block.map->output()).count;
      const double size = block_size(block, image, point_.x.norm());
      block.stiffness = block.size * std::sqrt(count) / (size > 1e-200 ? size : 1);
    }
    const double curvature = problem_.mean_curvature();
    for (std::size_t i = 0; i < problem_.blocks.size(); ++i) {
      Block<S>& block = problem_.blocks[i];
      if (!block.is_norm()) {
        block.stiffness = curvature / block.map->mean_gram() * (block.is_exact_fit() ? 10 : 1);
        add_scaled<S>(point_.sums[i], -1, block.excess(point_.sums[i]));
      }
      first_stiffness_.push_back(block.stiffness);
    }
  }

  void stiffen_within(std::size_t i, double factor, double range) {
    Block<S>& block = problem_.blocks[i];
    const double ratio = block.stiffness / first_stiffness_[i];
    stiffen(block, point_.sums[i], std::clamp(factor * ratio, 1 / range, range) / ratio);
  }

  void stiffen_all(double factor) {
    for (std::size_t i = 0; i < problem_.blocks.size(); ++i) stiffen_within(i, factor, 1e7);
  }

  /// Makes each multiplier move about as far as its split variable, by ever smaller changes.
  void balance(const Point<S>& before) {
    const double pace = 0.5 / (1 + rounds_ / 20);
    double norms_factor = 1;
    for (const bool exact_fits : {false, true}) {
      for (std::size_t i = 0; i < problem_.blocks.size(); ++i) {
        const Block<S>& block = problem_.blocks[i];
        if (block.is_exact_fit() != exact_fits) continue;
        const Matrix<S> dual = block.excess(point_.sums[i]) - block.excess(before.sums[i]);
        const double primal = (point_.sums[i] - before.sums[i] - dual).norm();
        const double ratio = (dual.norm() + 1e-300) / (primal + 1e-300);
        const double factor =
            exact_fits ? norms_factor : std::clamp(std::pow(ratio, pace), 0.4, 2.5);
        if (block.is_norm()) norms_factor = factor;
        stiffen_within(i, factor, 1e4);
      }
    }
  }

  Composite<S>& problem_;
  Point<S> point_;
  std::vector<double> first_stiffness_;
  double rounds_ = 0;
  double least_residual_ = 1e300;
  double idle_rounds_ = 0;
};

}  // namespace

template <Scalar S>
StepResult<S> minimise_norms(Composite<S>& problem, const StepResult<S>& last, double tolerance,
                             double acceptable, bool in_rounds) {
  NormSearch<S> search(problem, last, in_rounds);
  if (in_rounds && search.is_stuck()) return last;
  if (!in_rounds) search.forget_progress();
  StepResult<S> result{.cache = problem.cache()};
  Round round;
  const int most_rounds = in_rounds ? 1 : 400;
  for (int taken = 0; taken < most_rounds && round.residual > tolerance && !search.is_stuck();
       ++taken) {
    round = search.take_round(tolerance);
    result.inner_iterations += round.steps;
  }
  const bool is_solved = round.residual <= (search.is_stuck() ? acceptable : tolerance);
  Matrix<S> x = is_solved ? search.sharpened() : search.x();
  if (is_solved || search.is_stuck()) x = problem.within_bounds(std::move(x));
  if (!is_solved) {
    result.shortfall = fmt::format(
        "is still {:.2g} from the conditions of a minimum, above its tolerance {:.2g}. The fits "
        "and "
        "bounds may contradict each other, or that tolerance may be out of reach",
        round.residual, tolerance);
  }
  if (in_rounds) {
    result.diagnostics = {{"objective", problem.objective(x)}};
    result.gap = round.residual;
  }
  result.x = Iterate<S>(std::move(x));
  result.memory = search.memory();
  return result;
}

template StepResult<double> minimise_norms(Composite<double>&, const StepResult<double>&, double,
                                           double, bool);
template StepResult<Complex> minimise_norms(Composite<Complex>&, const StepResult<Complex>&, double,
                                            double, bool);

}  // namespace irls::splitting
