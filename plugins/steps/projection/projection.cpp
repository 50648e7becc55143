#include "dual_newton.hpp"
#include "irls/kit/anderson.hpp"
#include "irls/plugin/plugin.hpp"
#include "irls/plugin/step.hpp"

namespace {

using namespace irls;

/// Σ weight · |X − target|² and the conditions on entries, which act on each entry alone.
template <Scalar S>
struct EntryFit {
  /// The minimiser of that sum plus ‖X − point‖².
  Matrix<S> nearest(Matrix<S> point) const {
    for (Index k = 0; k < point.size(); ++k)
      point(k) = (weights(k) * target(k) + point(k)) / (weights(k) + 1);
    return with_conditions(std::move(point));
  }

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

/// Douglas-Rachford splitting between the entries and the one constraint that is not about entries.
/// Where it can, Newton's method on the dual problem finds the start, which leaves only the test.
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
    return {.flops = 1e3 * shape.size() * shape.shorter(),
            .bytes = sizeof(S) * (14.0 + 2 * depth) * shape.size()};
  }

  StepResult<S> solve(const Subproblem<S>& problem, const StepResult<S>& last) const override {
    const Constraint<S>& set = **std::ranges::find_if(problem.constraints, is_general);
    EntryFit<S> fit = entry_fit(problem, set.template as<IsPsdCone>() != nullptr);
    // At a weight of 1, the minimum of the dual problem is the fixed point of the splitting.
    const bool has_dual = fit.is_uniform_with_fixed_diagonal();
    const double unit = has_dual ? fit.weights(1, 0) : typical_weight(fit.weights);
    fit.weights /= unit;

    StepResult<S> result;
    Matrix<S> z;
    Matrix<S> inside;
    const auto project = [&] {
      inside = z;
      set.project(inside);
      ++result.inner_iterations;
    };
    const bool resumes = last.remembers({problem.op->shape()});
    if (has_dual && !resumes) {
      projection::DualPoint<S> dual = projection::minimise_dual(
          fit.with_conditions(fit.target), tolerance_ / 2, max_steps_, result.inner_iterations);
      inside = dual.projection();
      z = std::move(dual.point);
    } else {
      z = resumes ? last.memory.front() : fit.nearest(fit.target);
      project();
    }
    const Index length = z.size() * (is_complex<S> ? 2 : 1);
    Anderson anderson(length, depth);
    Matrix<S> x;
    double distance = HUGE_VAL;
    for (;; project()) {
      x = fit.nearest(2 * inside - z);
      const Matrix<S> move = x - inside;
      distance = move.norm() / std::max(x.norm(), 1e-300);
      if (distance <= tolerance_ || result.inner_iterations >= max_steps_) break;
      anderson.advance({reinterpret_cast<double*>(z.data()), length},
                       {reinterpret_cast<const double*>(move.data()), length});
    }
    if (distance > tolerance_) {
      result.shortfall = fmt::format(
          "reached max_steps = {} while still {:.2g} from the constraints. No matrix may meet them "
          "all, or the weights may differ too much",
          max_steps_, distance);
    }
    const double squares = (x - fit.target).cwiseAbs2().cwiseProduct(fit.weights).sum();
    result.diagnostics = {{"objective", unit * squares / (2 * problem.fit.lambda)},
                          {"optimality", distance}};
    result.x = Iterate<S>(std::move(x));
    result.memory.push_back(std::move(z));
    return result;
  }

 private:
  static constexpr Index depth = 8;

  static bool is_general(const Constraint<S>* constraint) {
    return !constraint->template as<HasEntryConditions<S>>();
  }

  /// The geometric mean of those that are not 0, times the factor at which the splitting is
  /// quickest.
  static double typical_weight(const RealMatrix& weights) {
    double logs = 0;
    double count = 0;
    for (const double weight : weights.reshaped()) {
      logs += weight > 0 ? std::log(weight) : 0;
      count += weight > 0 ? 1 : 0;
    }
    return 4 * std::exp(logs / std::max(count, 1.0));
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
      fit.target(i, j) = fit.weights(i, j) > 0 ? (fit.target(i, j) + value) / 2.0 : value;
      fit.weights(i, j) = given(i, j);
    };
    problem.op->template as<SamplesEntries>()->pattern()->for_each(
        [&](Index cell, Index row, Index col) {
          const S value = problem.op->measurements()(cell);
          add(row, col, value);
          if (hermitian) add(col, row, Eigen::numext::conj(value));
        });
    for (const Constraint<S>* constraint : problem.constraints) {
      if (is_general(constraint)) continue;
      const auto more = constraint->template as<HasEntryConditions<S>>()->conditions({rows, cols});
      fit.conditions.insert(fit.conditions.end(), more.begin(), more.end());
    }
    require_agreement(fit);
    return fit;
  }

  static void require_agreement(const EntryFit<S>& fit) {
    const Matrix<S> point = fit.nearest(fit.target);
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
