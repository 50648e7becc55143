// The Lasso by cyclic coordinate descent. Between passes over all the unknowns it works on those
// that are not zero and those that most want to leave zero, as in Massias, Gramfort and Salmon,
// "Celer: a Fast Solver for the Lasso with Dual Extrapolation".
#include "irls/kit/operator_forms.hpp"
#include "irls/kit/row_space.hpp"
#include "irls/kit/splitting.hpp"
#include "irls/linalg/sparse.hpp"
#include "irls/plugin/plugin.hpp"

namespace {

using namespace irls;

/// Minimises price · Σ |x| + ‖A x − y‖² / 2 within the bounds.
template <Scalar S>
class Descent {
 public:
  Descent(const Subproblem<S>& problem, const SparseMatrix<S>& matrix, Vector<S> start)
      : x(std::move(start)),
        price(problem.fit.lambda * problem.terms.front().limit_scale),
        matrix_(matrix),
        bounds_(entry_bounds(problem).value()) {
    for (S& value : x) value = bounded(value);
    residual = problem.op->measurements() - matrix.times(x);
  }

  /// Chooses the working set, and returns the greatest slope along which an unknown could descend.
  double choose_working_set() {
    const Vector<S> pulls = matrix_.adjoint_times(residual);
    std::vector<std::pair<double, Index>> candidates;
    working_.clear();
    double worst = 0;
    for (Index j = 0; j < x.size(); ++j) {
      if (x(j) == S{} && std::abs(pulls(j)) <= price) continue;
      const double square = squared_length(j);
      const double slope = square > 0 ? square * std::abs(best(j, pulls(j), square) - x(j)) : 0;
      worst = std::max(worst, slope);
      if (square > 0 && x(j) != S{}) working_.emplace_back(j, square);
      if (slope > 0 && x(j) == S{}) candidates.emplace_back(slope, j);
    }
    const Index room = std::max<Index>(std::ssize(working_), std::max<Index>(20, x.size() / 100));
    std::ranges::sort(candidates, std::greater());
    candidates.resize(std::min(room, std::ssize(candidates)));
    for (const auto& [slope, j] : candidates) working_.emplace_back(j, squared_length(j));
    std::ranges::sort(working_);
    return worst;
  }

  /// One pass over the working set. It returns the greatest slope that it met.
  double pass() {
    double worst = 0;
    for (const auto& [j, square] : working_) {
      S pull{};
      for (Column it(matrix_, j); it; ++it)
        pull += Eigen::numext::conj(it.value()) * residual(it.index());
      const S next = best(j, pull, square);
      const S move = next - std::exchange(x(j), next);
      worst = std::max(worst, square * std::abs(move));
      for (Column it(matrix_, j); it && move != S{}; ++it)
        residual(it.index()) -= it.value() * move;
    }
    return worst;
  }

  Vector<S> x;
  /// y − A x
  Vector<S> residual;
  double price;

 private:
  using Column = typename SparseMatrix<S>::InnerIterator;

  double squared_length(Index j) const { return matrix_.col(j).squaredNorm(); }

  S bounded(S value) const {
    if constexpr (!is_complex<S>) value = std::clamp(value, bounds_.first, bounds_.second);
    return value;
  }

  /// The best value of unknown j while the others stay.
  S best(Index j, S pull, double square) const {
    const S free = x(j) * square + pull;
    const double size = std::abs(free);
    return bounded(size > price ? free * ((1 - price / size) / square) : S{});
  }

  const SparseMatrix<S>& matrix_;
  std::pair<double, double> bounds_;
  /// Each unknown with the squared length of its column.
  std::vector<std::pair<Index, double>> working_;
};

template <Scalar S>
class Coordinate final : public Step<S> {
 public:
  explicit Coordinate(const Parameters& parameters) : tolerance_(parameters.real("tolerance")) {}

  Solves solves(Fit::Type /*fit*/, bool /*has_limit*/) const override { return Solves::limit; }

  Assessment assess(const Subproblem<S>& problem) const override {
    const Operator<S>& op = *problem.op;
    if (!problem.has_limit || problem.terms.size() != 1 || problem.has_transforms() ||
        problem.terms.front().structure != Structure::entries)
      return {"needs a single term on the entries of X, with p = 1 and an ε that falls to 0"};
    if (problem.fit.lambda == 0) return {"needs a penalty fit"};
    if (!entry_bounds(problem)) return {"takes no constraints but bounds on the entries"};
    const double whole = static_cast<double>(op.size()) * op.shape().size();
    const bool is_sparse = sparse_form_of(op) != nullptr;
    if (!is_sparse && op.flops() < whole)
      return {"needs an operator that is a sparse or dense matrix"};
    return {.flops = op.flops() + 2e6,
            .bytes = sizeof(S) * (8.0 * op.shape().size() + (is_sparse ? 0 : 4 * whole))};
  }

  StepResult<S> solve(const Subproblem<S>& problem, const StepResult<S>& last) const override {
    const auto matrix = last.cache ? std::static_pointer_cast<const SparseMatrix<S>>(last.cache)
                                   : columns_of(*problem.op->template as<LinearOperator<S>>());
    Descent<S> descent(problem, *matrix, last.x.dense().reshaped());
    const double worst = descent.choose_working_set();
    // Below this share of the data's pull on an unknown, a slope is rounding error.
    const double rounding = 1e-14 * problem.op->measurements().norm() *
                            std::sqrt(matrix->squaredNorm() / matrix->cols());
    const double goal = std::max(std::max(tolerance_, problem.tolerance) * descent.price, rounding);
    StepResult<S> result{.cache = matrix};
    if (worst > goal) {
      constexpr Index most_passes = 1000;
      const double near = worst < 0.01 * descent.price ? goal / 3 : worst / 100;
      while (++result.inner_iterations < most_passes && descent.pass() > near) {
      }
      result.shortfall =
          fmt::format("still has a slope of {:.2g} times lambda", worst / descent.price);
    }
    const double objective =
        descent.price * descent.x.cwiseAbs().sum() + descent.residual.squaredNorm() / 2;
    result.diagnostics = {{"objective", objective / problem.fit.lambda}};
    result.gap = worst / descent.price;
    result.x = Iterate<S>(descent.x.reshaped(problem.op->shape().rows, problem.op->shape().cols));
    return result;
  }

 private:
  static std::shared_ptr<const SparseMatrix<S>> columns_of(const LinearOperator<S>& op) {
    if (auto sparse = sparse_form_of(op)) return sparse;
    const Matrix<S> whole =
        map_rows<S>(op, [](const Matrix<S>& row) { return row.reshaped(); }).adjoint();
    return std::make_shared<SparseMatrix<S>>(typename SparseMatrix<S>::Base(whole.sparseView()));
  }

  double tolerance_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Coordinate>(
      {.name = "coordinate",
       .summary = "The Lasso, as the limit of `entry-lp` with p = 1, by coordinate descent on a "
                  "working set. Its zeros are exact.",
       .parameters = {{.name = "tolerance",
                       .range = Range::above(0).below(1),
                       .fallback = 1e-9,
                       .help = "On the slope along any one unknown, relative to lambda."}}});
}
