#include "dual_newton.hpp"
#include "irls/kit/operator_parts.hpp"
#include "irls/kit/splitting.hpp"
#include "irls/plugin/plugin.hpp"
#include "irls/plugin/step.hpp"

namespace {

using namespace irls;

/// Σ weight · |X − target|² and the conditions on entries, which act on each entry alone.
template <Scalar S>
struct EntryFit {
  Matrix<S> with_conditions(Matrix<S> point) const {
    for (const auto& [row, col, value, is_upper_bound] : conditions) {
      S& entry = point(row, col);
      entry = is_upper_bound ? entry - std::max(0.0, std::real(entry - value)) : value;
      if (hermitian) point(col, row) = Eigen::numext::conj(entry);
    }
    return point;
  }

  /// Whether the conditions fix a positive diagonal and no more, and the other entries weigh alike.
  bool is_uniform_with_fixed_diagonal() const {
    const Index n = target.rows();
    if (!hermitian || n < 2 || !(weights(1, 0) > 0)) return false;
    std::vector<bool> is_fixed(n);
    for (const auto& [row, col, value, is_upper_bound] : conditions) {
      if (row != col || is_upper_bound || !(std::real(value) > 0)) return false;
      is_fixed[row] = true;
    }
    const auto differs = weights.array() != weights(1, 0);
    return std::ranges::count(is_fixed, true) == n &&
           differs.count() == (weights.diagonal().array() != weights(1, 0)).count();
  }

  Matrix<S> target;
  RealMatrix weights;
  std::vector<EntryCondition<S>> conditions;
  bool hermitian = false;
};

/// Newton's method on the dual problem where that is simple, and otherwise the splitting solver.
template <Scalar S>
class Projection final : public Step<S> {
 public:
  explicit Projection(const Parameters& parameters)
      : tolerance_(parameters.real("tolerance")), max_steps_(parameters.integer("max_steps")) {
    if (!parameters.has("weights")) return;
    weights_ = parameters.entries("weights");
    if (weights_->values.is_complex() ||
        std::ranges::any_of(weights_->values.real, [](double weight) { return weight < 0; }))
      parameters.reject("weights", "must be real, and none may be negative");
  }

  Assessment assess(const Subproblem<S>& problem) const override {
    if (!problem.op->template as<SamplesEntries>())
      return {"needs an operator that samples entries"};
    if (!problem.terms.empty() || problem.fit.lambda == 0)
      return {"needs a penalty fit and no term"};
    if (std::ranges::count_if(problem.constraints, is_general) != 1)
      return {"needs exactly one constraint that is not about single entries"};
    const Shape shape = problem.op->shape();
    if (weights_ && weights_->shape != shape) {
      return {fmt::format("has weights of {} x {}, but the data is {} x {}", weights_->shape.rows,
                          weights_->shape.cols, shape.rows, shape.cols)};
    }
    return {.flops = 10.0 * shape.size() * shape.shorter(),
            .bytes = sizeof(S) * 50.0 * shape.size()};
  }

  StepResult<S> solve(const Subproblem<S>& problem, const StepResult<S>& last) const override {
    const Constraint<S>& set = **std::ranges::find_if(problem.constraints, is_general);
    const EntryFit<S> fit = entry_fit(problem, set.template as<IsPsdCone>() != nullptr);
    StepResult<S> result;
    Matrix<S> inside;
    if (fit.is_uniform_with_fixed_diagonal()) {
      inside = projection::minimise_dual(fit.with_conditions(fit.target), tolerance_ / 2,
                                         max_steps_, result.inner_iterations)
                   .projection();
    } else {
      result = split(fit, set, last);
      inside = result.x.dense();
    }
    Matrix<S> x = fit.with_conditions(inside);
    const double distance = std::max((x - inside).norm() / std::max(x.norm(), 1e-300),
                                     result.diagnostics["optimality"]);
    if (distance > tolerance_) {
      result.shortfall = fmt::format(
          "is still {:.2g} from the constraints after {} of max_steps = {}. No matrix may meet "
          "them "
          "all, or the weights may differ too much",
          distance, result.inner_iterations, max_steps_);
    }
    const double squares = (x - fit.target).cwiseAbs2().cwiseProduct(fit.weights).sum();
    result.diagnostics = {{"objective", squares / (2 * problem.fit.lambda)},
                          {"optimality", distance}};
    result.x = Iterate<S>(std::move(x));
    return result;
  }

 private:
  static bool is_general(const Constraint<S>* constraint) {
    return !constraint->template as<HasEntryConditions<S>>();
  }

  struct Conditions final : EntryConstraint<S> {
    std::vector<EntryCondition<S>> conditions(Shape /*shape*/) const override { return all; }
    std::vector<EntryCondition<S>> all;
  };

  StepResult<S> split(const EntryFit<S>& fit, const Constraint<S>& set,
                      const StepResult<S>& last) const {
    Observations all{{fit.target.rows(), fit.target.cols()}};
    for (int k = 0; k < fit.target.size(); ++k) {
      all.cells.row.push_back(static_cast<int>(k % all.shape.rows));
      all.cells.col.push_back(static_cast<int>(k / all.shape.rows));
      all.values.real.push_back(std::real(fit.target(k)));
      all.values.imag.push_back(std::imag(fit.target(k)));
    }
    const EntriesOperator<S> op(all);
    const RealVector weights = Iterate<double>(fit.weights).at(*op.pattern());
    Conditions entries;
    for (const EntryCondition<S>& one : fit.conditions) {
      entries.all.push_back(one);
      if (fit.hermitian && one.row != one.col)
        entries.all.push_back(
            {one.col, one.row, Eigen::numext::conj(one.value), one.is_upper_bound});
    }
    return solve_by_splitting<S>(
        {.op = &op,
         .fit = {Fit::Type::robust},
         .residual = {1, diagonal_model<S>({Structure::entries, weights}), 0},
         .constraints = {&set, &entries}},
        last, {.norms = true, .tolerance = tolerance_, .max_steps = max_steps_});
  }

  /// Of a Hermitian matrix, a cell of the data or of the weights also stands for its mirror image.
  EntryFit<S> entry_fit(const Subproblem<S>& problem, bool hermitian) const {
    const auto [rows, cols] = problem.op->shape();
    RealMatrix given = RealMatrix::Ones(rows, cols);
    for (const bool mirrored : {true, false}) {
      for (Index k = 0; weights_ && (hermitian || !mirrored) && k < weights_->cells.size(); ++k) {
        const Index row = weights_->cells.row[k];
        const Index col = weights_->cells.col[k];
        given(mirrored ? col : row, mirrored ? row : col) = weights_->values.real[k];
      }
    }
    EntryFit<S> fit{Matrix<S>::Zero(rows, cols), RealMatrix::Zero(rows, cols), {}, hermitian};
    if (hermitian) given = (given + given.transpose()).eval() / 2;
    const auto add = [&](Index i, Index j, S value) {
      fit.target(i, j) += (value - fit.target(i, j)) / ++fit.weights(i, j);
    };
    problem.op->template as<SamplesEntries>()->pattern()->for_each(
        [&](Index cell, Index row, Index col) {
          const S value = problem.op->measurements()(cell);
          add(row, col, value);
          if (hermitian) add(col, row, Eigen::numext::conj(value));
        });
    // A pair that is measured twice counts twice. If none is, the diagonal weighs as a cell does.
    RealMatrix counts = fit.weights;
    counts.diagonal().setZero();
    fit.weights = fit.weights.cwiseMin(std::max(counts.maxCoeff(), 1.0));
    fit.weights = fit.weights.cwiseProduct(given) / std::max(counts.maxCoeff(), 1.0);
    for (const Constraint<S>* constraint : problem.constraints) {
      if (is_general(constraint)) continue;
      const auto more = constraint->template as<HasEntryConditions<S>>()->conditions({rows, cols});
      fit.conditions.insert(fit.conditions.end(), more.begin(), more.end());
    }
    require_agreement(fit);
    return fit;
  }

  static void require_agreement(const EntryFit<S>& fit) {
    const Matrix<S> point = fit.with_conditions(fit.target);
    for (const auto& [row, col, value, is_upper_bound] : fit.conditions) {
      const S excess = point(row, col) - value;
      if ((is_upper_bound ? std::real(excess) : std::abs(excess)) > 1e-9 * std::abs(value))
        throw Error("the constraints disagree about cell ({}, {})", row + 1, col + 1);
    }
  }

  double tolerance_;
  Index max_steps_;
  std::shared_ptr<const Observations> weights_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Projection>(
      {.name = "projection",
       .summary = "The matrix that meets the constraints and is nearest to the sampled entries. It "
                  "takes no term.",
       .parameters = {{.name = "weights",
                       .type = Parameter::Type::entries,
                       .optional = true,
                       .help = "Multiplies the squared change of each entry. A hole counts as 1."},
                      {.name = "tolerance",
                       .range = Range::above(0).below(1),
                       .fallback = 1e-10,
                       .help = "On the distance from the constraints, relative to ‖X‖."},
                      {.name = "max_steps",
                       .type = Parameter::Type::integer,
                       .range = Range::at_least(1),
                       .fallback = 5000,
                       .help = "The most projections."}}});
}
