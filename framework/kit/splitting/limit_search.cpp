#include "kit/splitting/limit_search.hpp"

#include <fmt/format.h>

#include "kit/splitting/sharpen.hpp"

namespace irls::splitting {
namespace {

/// What a search carries from one call to the next, beside its point and its stiffnesses.
struct Notes {
  double rounds = 0;
  double least_residual = 1e300;
  double idle_rounds = 0;
  /// The iterations of ADMM so far, and whether Newton steps have taken over.
  double iterations = 0;
  bool by_newton = false;
};

/// The rounds, and the choice of the method and the stiffnesses between them.
template <Scalar S>
class LimitSearch {
 public:
  LimitSearch(Composite<S>& problem, const StepResult<S>& last, const Goal& goal)
      : problem_(problem), goal_(goal) {
    start();
    if (!recall(last) || (last.gap && goal.in_rounds)) return;
    // The memory is of a neighbouring problem.
    notes_ = {.iterations = notes_.by_newton ? notes_.iterations : 0,
              .by_newton = notes_.by_newton && !suits_interior_points()};
    for (std::size_t i = 0; i < problem.blocks.size() && notes_.by_newton; ++i)
      stiffen_within(i, 1, 100);
  }

  std::vector<Matrix<S>> memory() && {
    Vector<S> figures(3 + problem_.blocks.size());
    figures.head(3) << notes_.rounds, notes_.least_residual, notes_.idle_rounds;
    for (std::size_t i = 0; i < problem_.blocks.size(); ++i)
      figures(3 + i) = problem_.blocks[i].stiffness;
    std::vector<Matrix<S>> all(2);
    all.front() = std::move(point_.x);
    all.back() = figures;
    std::ranges::move(point_.sums, std::back_inserter(all));
    all.emplace_back(2, 1) << notes_.iterations, notes_.by_newton ? 1.0 : 0.0;
    return all;
  }

  const Point<S>& point() const { return point_; }

  /// With exact zeros and rank, unless they would spoil the objective that was proved.
  Matrix<S> result() const {
    Matrix<S> x = sharpened(problem_, point_);
    const double allowed = std::max(20 * residual, 1e-6) * std::abs(optimality.objective);
    if (!goal_.in_rounds || problem_.objective(x) <= optimality.objective + allowed + rounding_)
      return x;
    x = point_.x;
    problem_.project(x, false);
    problem_.project(x, true);
    return x;
  }

  bool is_stuck() const {
    return notes_.idle_rounds > (notes_.by_newton ? 15 : std::max(60.0, notes_.rounds / 2));
  }

  /// All digits are cheap on few unknowns, and on a short signal with Newton steps.
  double tolerance() const {
    if (goal_.tolerance) return *goal_.tolerance;
    const double n = problem_.shape().size();
    const bool is_cheap =
        n <= 1000 || (n <= 2e4 && !is_image() && problem_.newton_method().flops <= 5000 * n);
    return std::max(goal_.least_tolerance, is_cheap ? 1e-9 : goal_.is_noisy ? 5e-5 : 1e-6);
  }

  /// Returns the share of a call's time that it took.
  double take_round() {
    if (!notes_.by_newton && is_time_for_newton()) {
      turn_to_newton();
      if (residual <= tolerance()) return 1;
    }
    const double share = notes_.by_newton ? take_newton_steps() : alternate();
    ++notes_.rounds;
    notes_.idle_rounds = residual < 0.9 * notes_.least_residual ? 0 : notes_.idle_rounds + 1;
    if (notes_.idle_rounds == 0) notes_.least_residual = residual;
    return share;
  }

  /// Of the last round.
  Optimality optimality;
  double residual = HUGE_VAL;
  Index steps = 0;

 private:
  bool is_image() const { return problem_.shape().shorter() > 16 || problem_.breadth() > 16; }
  double iteration_flops() const {
    const Method& method = problem_.method();
    return 1e5 + problem_.proximal_flops() +
           (method.majorizes ? 1 : 4) * (problem_.product_flops() + method.solve_flops);
  }

  /// How far errors in the last three digits of X raise the objective from 0.
  double objective_rounding() const {
    const auto [rows, cols] = problem_.shape();
    const double error = 1e-13 * size_of(problem_, point_.x) / std::sqrt(rows * cols);
    const Matrix<S> nudge = with_mixed_signs<S>(Matrix<S>::Constant(rows, cols, error));
    double sum = inner<S>(nudge, problem_.product(nudge));
    for (const Block<S>& block : problem_.blocks)
      sum += block.part->has_penalty() ? block.part->value(block.map->apply(nudge)) : 0;
    return sum;
  }

  /// Each penalty starts with about the weight that IRLS would give its mean magnitude.
  void start() {
    point_ = {problem_.guess()};
    rounding_ = goal_.in_rounds ? objective_rounding() : 0;
    reference_ = goal_.in_rounds ? 0 : problem_.quadratic(point_.x);
    for (Block<S>& block : problem_.blocks) {
      const Matrix<S>& image = point_.sums.emplace_back(block.image(point_.x));
      if (!block.part->has_penalty()) continue;
      if (!goal_.in_rounds) reference_ += std::abs(block.part->value(image));
      const double size = block_size(block, image.norm(), size_of(problem_, point_.x));
      block.stiffness = block.part->weight_at(block.map->output(), size > 1e-200 ? size : 1);
    }
    const double curvature = problem_.mean_curvature();
    for (std::size_t i = 0; i < problem_.blocks.size(); ++i) {
      Block<S>& block = problem_.blocks[i];
      if (!block.part->has_penalty()) {
        block.stiffness = curvature / block.map->mean_gram() * (block.is_exact_fit() ? 10 : 1);
        add_scaled<S>(point_.sums[i], -1, block.excess(point_.sums[i]));
      }
      first_stiffness_.push_back(block.stiffness);
    }
  }

  bool recall(const StepResult<S>& last) {
    std::vector<Shape> shapes{problem_.shape(), {3 + std::ssize(problem_.blocks), 1}};
    for (const Block<S>& block : problem_.blocks) shapes.push_back(block.map->output());
    if (!last.remembers(shapes)) return false;
    const RealVector figures = last.memory[1].real();
    point_.x = last.memory[0];
    std::copy(last.memory.begin() + 2, last.memory.begin() + shapes.size(), point_.sums.begin());
    notes_ = {figures(0), figures(1), figures(2)};
    for (std::size_t i = 0; i < problem_.blocks.size(); ++i)
      problem_.blocks[i].stiffness = figures(3 + i);
    shapes.push_back({2, 1});
    if (!last.remembers(shapes)) return true;
    notes_.iterations = std::real(last.memory[shapes.size() - 1](0));
    notes_.by_newton = last.memory[shapes.size() - 1](1) != S{};
    return true;
  }

  /// An objective that has all but vanished is known only to its rounding error.
  /// A linearised one is a difference that may vanish, though its parts do not.
  double residual_of(const Optimality& at) const {
    const double size = std::abs(at.objective) + 0.1 * reference_ + 1e-300;
    // A fit or a constraint is held closely even where the objective need not be.
    const double strictness = std::clamp(tolerance() / 1e-6, 1.0, 50.0);
    // Unless it has, only the last digit or two of X are excused.
    const double excused = size <= rounding_ ? rounding_ : rounding_ / 30;
    return std::max({(at.gap - excused) / size, strictness * at.infeasibility,
                     at.distance / (goal_.in_rounds ? 10 : 1)});
  }

  void measure(double reach) {
    residual = residual_of(optimality = optimality_of(problem_, point_, reach));
  }

  bool suits_interior_points() const {
    const auto has_kinks = [](const Block<S>& block) { return block.part->kinks().has_value(); };
    const auto has_penalty = [](const Block<S>& block) { return block.part->has_penalty(); };
    return !is_complex<S> && std::ranges::all_of(problem_.blocks, has_kinks) &&
           std::ranges::any_of(problem_.blocks, has_penalty);
  }

  /// Interior points go most of the way where they can, and semismooth steps the rest.
  void turn_to_newton() {
    notes_ = {.iterations = notes_.iterations, .by_newton = true};
    if constexpr (!is_complex<S>) {
      if (!suits_interior_points()) return;
      const InteriorRound round = interior_round(
          problem_, point_, [&](const Optimality& at) { return residual_of(at) / tolerance(); });
      steps += round.steps;
      residual = residual_of(optimality = round.optimality);
      for (std::size_t i = 0; i < problem_.blocks.size() && residual > tolerance(); ++i)
        stiffen_within(i, 1e4, 1e7);
    }
  }

  double alternate() {
    const double flops = iteration_flops();
    // A round must outweigh its test and its inverse. Costly proximal maps are also accelerated,
    // and that begins anew in each round.
    const double stretch = problem_.proximal_flops() > flops / 2 ? 2 : 1;
    double count = std::max(std::clamp(notes_.iterations / 3, 6 * stretch, 25 * stretch),
                            std::min(2 * problem_.method().flops / flops, 100.0));
    count = std::floor(goal_.in_rounds ? count : std::min<double>(count, goal_.max_steps - steps));
    Point<S> before{sample_of(point_.x, true)};
    for (std::size_t i = 0; i < point_.sums.size(); ++i) before.sums.push_back(sum_sample(i));
    steps += alternating_round(problem_, point_, static_cast<Index>(count)).steps;
    notes_.iterations += count;
    // If X keeps its pace no better than 1 / k² does, this is the way that it has left.
    const double reach = (sample_of(point_.x, true) - before.x).norm() *
                         std::sqrt(1.0 * point_.x.size() / before.x.size()) * notes_.iterations /
                         count;
    measure(reach);
    if (residual > tolerance()) balance(before);
    return count / std::clamp(3e11 / flops, 10.0, 200.0);
  }

  double take_newton_steps() {
    const Round round = newton_round(problem_, problem_.newton_method(), point_, tolerance() / 100,
                                     {.reduction = 1e-4, .max_steps = 30});
    steps += round.steps;
    measure(HUGE_VAL);
    if (residual > notes_.least_residual / 20 || notes_.rounds == 0) {
      for (std::size_t i = 0; i < problem_.blocks.size(); ++i)
        stiffen_within(i, round.steps > 30 ? 1.5 : 5, 1e7);
    }
    return 1;
  }

  /// ADMM gains its last digits slowly, so it gets less time if they are wanted.
  bool is_time_for_newton() const {
    constexpr double most_flops = 1e11;
    const double spent = notes_.iterations * iteration_flops();
    const double steps_worth = tolerance() < 1e-7 ? 3 : 15;
    const double n = problem_.shape().size();
    if (problem_.method().kind == Method::Kind::banded && !is_image() && suits_interior_points())
      return true;
    if (notes_.iterations < 20) return false;
    // Even the plan for an image takes long, and its factor has at least this cost.
    const double least =
        is_image() ? 200 * std::max(n * std::sqrt(n), std::pow(problem_.breadth(), 3)) : 0;
    if (least > most_flops || spent < steps_worth * least) return false;
    const Method& method = problem_.newton_method();
    return method.flops < most_flops && method.numbers < 2e8 && spent >= steps_worth * method.flops;
  }

  void stiffen_within(std::size_t i, double factor, double range) {
    Block<S>& block = problem_.blocks[i];
    const double ratio = block.stiffness / first_stiffness_[i];
    stiffen(block, point_.sums[i], std::clamp(factor * ratio, 1 / range, range) / ratio);
  }

  /// Makes each multiplier move about as far as its split variable, by ever smaller changes.
  void balance(const Point<S>& before) {
    const double pace = 0.5 / (1 + notes_.rounds / 40);
    double penalties_factor = 1;
    for (const bool exact_fits : {false, true}) {
      for (std::size_t i = 0; i < problem_.blocks.size(); ++i) {
        const Block<S>& block = problem_.blocks[i];
        if (block.is_exact_fit() != exact_fits) continue;
        const double factor =
            exact_fits ? penalties_factor
                       : std::clamp(std::pow(move_ratio(i, before.sums[i]), pace), 0.4, 2.5);
        if (block.part->has_penalty()) penalties_factor = factor;
        stiffen_within(i, factor, 1e4);
      }
    }
  }

  double move_ratio(std::size_t i, const Matrix<S>& before) const {
    const Matrix<S> now = sum_sample(i);
    Matrix<S> dual = problem_.blocks[i].excess(before);
    dual = problem_.blocks[i].excess(now) - dual;
    return (dual.norm() + 1e-300) / ((now - before - dual).norm() + 1e-300);
  }

  /// Of a large matrix, some rows tell how it moves as well as all do.
  static Matrix<S> sample_of(const Matrix<S>& z, bool may_thin) {
    constexpr Index stride = 7;
    if (!may_thin || z.size() < 200'000 || z.rows() < 100) return z;
    return z(Eigen::seq(0, z.rows() - 1, stride), Eigen::seqN(0, z.cols()));
  }

  Matrix<S> sum_sample(std::size_t i) const {
    const Part<S>& part = *problem_.blocks[i].part;
    return sample_of(point_.sums[i],
                     part.has_penalty() && part.groups().value_or(Structure::column_norms) !=
                                               Structure::column_norms);
  }

  Composite<S>& problem_;
  const Goal& goal_;
  Point<S> point_;
  Notes notes_;
  std::vector<double> first_stiffness_;
  /// A linearised objective at the first guess, and the rounding error of any other.
  double reference_ = 0;
  double rounding_ = 0;
};

template <Scalar S>
std::string shortfall_of(const Composite<S>& problem, const LimitSearch<S>& search) {
  if (problem.may_be_empty() && search.optimality.distance > 1e-6 && search.is_stuck()) {
    return fmt::format(
        "is still {:.2g} from the fits and constraints, which may contradict each other",
        search.optimality.distance);
  }
  return fmt::format(
      "is still {:.2g} from the conditions of a minimum, above its tolerance {:.2g}{}",
      search.residual, search.tolerance(),
      !search.is_stuck()       ? ""
      : search.residual < 1e-3 ? ". Raise `step.tolerance`"
                               : ". Bring the terms and the unknowns to like scales");
}

}  // namespace

template <Scalar S>
std::optional<StepResult<S>> minimise_directly(Composite<S>& problem, const StepResult<S>& last,
                                               const Goal& goal) {
  problem.plan_for_alternation();
  LimitSearch<S> search(problem, last, goal);
  if (search.is_stuck()) return std::nullopt;
  const double tolerance = search.tolerance();
  for (double share = 0; (goal.in_rounds ? share < 1 : search.steps < goal.max_steps) &&
                         search.residual > tolerance && !search.is_stuck();)
    share += search.take_round();
  // Rounding can keep it from a default that asks for all digits.
  const double acceptable = search.is_stuck() && !goal.tolerance ? 1e-6 : 0;
  const bool is_solved = search.residual <= std::max(tolerance, acceptable);
  StepResult<S> result{.inner_iterations = search.steps, .cache = problem.cache()};
  Matrix<S> x = is_solved ? search.result() : search.point().x;
  if (!is_solved) {
    problem.project(x, true);
    result.shortfall = shortfall_of(problem, search);
  }
  if (goal.in_rounds) {
    result.diagnostics = {{"objective", problem.objective(x)}};
    result.gap = search.residual;
  } else {
    result.diagnostics = {{"feasibility", search.optimality.distance},
                          {"optimality", search.residual}};
  }
  result.x = Iterate<S>(std::move(x));
  result.memory = std::move(search).memory();
  return result;
}

template std::optional<StepResult<double>> minimise_directly(Composite<double>&,
                                                             const StepResult<double>&,
                                                             const Goal&);
template std::optional<StepResult<Complex>> minimise_directly(Composite<Complex>&,
                                                              const StepResult<Complex>&,
                                                              const Goal&);

}  // namespace irls::splitting
