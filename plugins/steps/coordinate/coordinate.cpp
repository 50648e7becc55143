#include "descent.hpp"
#include "irls/plugin/plugin.hpp"

namespace {

using namespace irls;

template <Scalar S>
class Coordinate final : public Step<S> {
 public:
  explicit Coordinate(const Parameters& parameters) : tolerance_(parameters.real("tolerance")) {}

  Solves solves(Fit::Type /*fit*/, Limit /*limit*/) const override { return Solves::limit; }

  Assessment assess(const Subproblem<S>& problem) const override {
    const Operator<S>& op = *problem.op;
    if (problem.limit == Limit::none)
      return {"needs terms that have a proximal map, and an ε that is fixed or falls to 0"};
    if (problem.fit.lambda == 0) return {"needs a penalty fit"};
    if (!entry_bounds(problem)) return {"takes no constraints but bounds on the entries"};
    const double n = op.shape().size();
    // The sparse form of a filter is no copy, and may be far larger than X.
    const auto is_filter = [&](const ScaledModel<S>& term) {
      const auto* form = term.model->template as<HasTransformedForm<S>>();
      return form && form->transform().template as<HasCosineGram>();
    };
    if (std::ranges::any_of(problem.terms, is_filter) || n > 2e8)
      return {"needs terms on single unknowns, or on groups that do not overlap"};
    const bool is_sparse = sparse_form_of(op) != nullptr;
    if (!is_sparse && op.flops() < n * op.size() && n > 1000)
      return {"needs an operator that is a sparse or dense matrix"};
    const double working = is_sparse ? 0 : std::min(n, 4.0 * op.size());
    return {coordinate::Separable<S>(problem).refusal, op.flops() / 10,
            sizeof(S) * (12 * n + working * (op.size() + 2 * working))};
  }

  StepResult<S> solve(const Subproblem<S>& problem, const StepResult<S>& last) const override {
    const auto& op = *problem.op->template as<LinearOperator<S>>();
    const auto matrix = sparse_form_of(op);
    // Where most entries are there, the Gram matrix of a working set is the quicker.
    if (matrix && 4.0 * matrix->nonZeros() < 1.0 * matrix->size())
      return solve_with(coordinate::SparseColumns<S>(op, *matrix), problem, last);
    return solve_with(coordinate::DenseColumns<S>(op), problem, last);
  }

 private:
  template <class Columns>
  StepResult<S> solve_with(Columns columns, const Subproblem<S>& problem,
                           const StepResult<S>& last) const {
    constexpr Index most_passes = 5000;
    const coordinate::Separable<S> terms(problem);
    coordinate::Descent<S, Columns> descent(terms, std::move(columns), last.x.dense().reshaped());
    StepResult<S> result;
    const double tolerance = std::max(tolerance_, problem.tolerance);
    // A result that has no gap is that of a neighbouring problem.
    if (!last.gap && last.remembers({{descent.x.size(), 1}}) && terms.typical_price() > 0) {
      descent.guess_working_set(last.memory.front());
      result.inner_iterations =
          descent.descend(std::max(tolerance, 1e-12) * terms.typical_price() / 3, most_passes / 50);
    }
    double worst = descent.choose_working_set();
    const double price =
        terms.typical_price() > 0 ? terms.typical_price() : 1e-3 * descent.greatest_pull;
    // Below this share of the data's pull on an unknown, a slope is rounding error.
    const double goal = std::max(tolerance * price, 1e-13 * descent.greatest_pull);
    while (worst > goal && result.inner_iterations < most_passes) {
      const double near = descent.is_complete || worst < 0.01 * price ? goal / 3 : worst / 30;
      result.inner_iterations += descent.descend(std::max(near, goal / 3), most_passes / 2);
      worst = descent.choose_working_set();
    }
    result.gap = worst > 0 ? worst / price : 0;
    if (worst > goal)
      result.shortfall = fmt::format("still has a slope of {:.2g} times lambda", *result.gap);
    result.diagnostics = {{"objective", descent.objective() / problem.fit.lambda}};
    result.memory = {descent.pulls};
    result.x = Iterate<S>(descent.x.reshaped(problem.op->shape().rows, problem.op->shape().cols));
    return result;
  }

  double tolerance_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Coordinate>(
      {.name = "coordinate",
       .summary = "The limit of penalties on single unknowns or on groups, convex or not, by "
                  "coordinate descent on a working set. Its zeros are exact.",
       .parameters = {{.name = "tolerance",
                       .range = Range::above(0).below(1),
                       .fallback = 1e-9,
                       .help = "On the slope along any one unknown, relative to lambda."}}});
}
