// With W⁻¹ = I + P C P* and K = (A A* + λ)⁻¹, the step is X = P γ + A* K (y − A P γ), where
//
//     (C⁻¹ + P* A* K A P) γ = P* A* K y,
//
// as in Ghosh, Tasissa and Kümmerle, "Sample-Efficient Geometry Reconstruction from Euclidean
// Distances using Non-Convex Optimization".
#include <numeric>

#include "irls/base/random.hpp"
#include "irls/kit/conjugate_gradients.hpp"
#include "irls/kit/operator_forms.hpp"
#include "irls/kit/row_space.hpp"
#include "irls/plugin/plugin.hpp"
#include "tangent_maps.hpp"

namespace {

using namespace irls;

/// γ is A stacked on B, and B is orthogonal to V.
template <Scalar S>
class FactoredSystem {
 public:
  FactoredSystem(const TangentForm<S>& form, const TangentMap<S>& map, const RowSolver<S>& rows)
      : form_(form), map_(map), rows_(rows) {}

  Matrix<S> a(const Matrix<S>& gamma) const { return gamma.topRows(form_.u.rows()); }
  Matrix<S> b(const Matrix<S>& gamma) const { return gamma.bottomRows(form_.v.rows()); }
  Vector<S> measure(const Matrix<S>& gamma) const { return map_.apply(a(gamma), b(gamma)); }

  /// What the iterate would have if it were the solution.
  Matrix<S> warm_start() const {
    const RealVector values =
        form_.singular_values.array() * (1 - form_.core.diagonal().array() / form_.level);
    Matrix<S> gamma = Matrix<S>::Zero(form_.u.rows() + form_.v.rows(), form_.rank());
    gamma.topRows(form_.u.rows()) = form_.u * values.asDiagonal();
    return gamma;
  }

  /// C⁻¹ γ + P* A* K misfit
  Matrix<S> gradient(const Matrix<S>& gamma, const Vector<S>& misfit) const {
    auto [top, bottom] = map_.adjoint(rows_.solve(misfit));
    const Matrix<S> core = adjoint_times(form_.u, a(gamma));
    top += (a(gamma) - times(form_.u, core)) * stiffness(form_.right).asDiagonal();
    add_times(top, form_.u, Matrix<S>(core.cwiseProduct(stiffness(form_.core))));
    bottom += b(gamma) * stiffness(form_.left).asDiagonal();
    bottom -= times(form_.v, adjoint_times(form_.v, bottom));
    Matrix<S> both(gamma.rows(), gamma.cols());
    both << top, bottom;
    return both;
  }

  /// `seen` is the mean eigenvalue of A* K A.
  Matrix<S> precondition(Matrix<S> residual, double seen) const {
    const auto inverse = [&](const RealMatrix& factors) -> RealMatrix {
      return (seen + stiffness(factors).array()).inverse();
    };
    auto top = residual.topRows(form_.u.rows());
    const Matrix<S> core = adjoint_times(form_.u, top);
    top = (top - times(form_.u, core)) * inverse(form_.right).asDiagonal();
    add_times(top, form_.u, Matrix<S>(core.cwiseProduct(inverse(form_.core))));
    residual.bottomRows(form_.v.rows()).array().rowwise() *=
        inverse(form_.left).col(0).transpose().array().template cast<S>();
    return residual;
  }

 private:
  RealMatrix stiffness(const RealMatrix& factors) const {
    return factors.unaryExpr([&](double factor) { return form_.stiffness(factor); });
  }

  const TangentForm<S>& form_;
  const TangentMap<S>& map_;
  const RowSolver<S>& rows_;
};

template <Scalar S>
class FactoredCg final : public Step<S> {
 public:
  explicit FactoredCg(const Parameters& parameters) : limits_(CgLimits::from(parameters)) {}

  Assessment assess(const Subproblem<S>& problem) const override {
    if (std::string why = problem.why_not_least_squares(); !why.empty()) return {why};
    const auto& op = *problem.op->template as<LinearOperator<S>>();
    const bool has_probes = op.template as<HasRankOneForm<S>>() != nullptr;
    const bool in_factors = op.template as<CombinesEntries<S>>() != nullptr;
    if (!has_probes && !in_factors && (!op.template as<HasSparseForm<S>>() || sampled_pattern(op)))
      return {"needs an operator that is sparse, has rank-one probes or combines a few entries"};
    if (!problem.tangent_form()) return {"needs a single term whose weight has a tangent form"};
    if (problem.residual.model) return {"takes no robust fit"};
    const double m = op.size();
    const double k = problem.expected_rank;
    const double lines = op.shape().rows + op.shape().cols;
    const double whole = in_factors ? 0 : op.shape().size();
    const double gram = RowSolver<S>::may_factorise(op) ? m * m : 0;
    const double product = in_factors   ? m * (500 + 50 * k)
                           : has_probes ? m * lines * (20 + 4 * k)
                                        : 2 * op.flops() + whole * (60 + 8 * k);
    constexpr double typical_steps = 30;
    return {.flops = (in_factors ? 0 : op.flops()) +
                     typical_steps * (product + RowSolver<S>::solve_flops(op) + 1e5),
            .bytes = sizeof(S) * (3 * gram + 20 * (m + lines * k) + 3 * whole)};
  }

  StepResult<S> solve(const Subproblem<S>& problem, const StepResult<S>& last) const override {
    const auto& op = *problem.op->template as<LinearOperator<S>>();
    const TangentForm<S> form = form_for(op, *problem.tangent_form());
    const double shift = problem.fit.lambda * problem.terms.front().scale * form.level;
    auto rows = std::static_pointer_cast<const Rows>(last.cache);
    if (!rows || rows->shift != shift)
      rows = std::make_shared<Rows>(op, shift, rows ? rows->solver.save() : Matrix<S>());
    const auto map = tangent_map(op, form);
    const FactoredSystem<S> system(form, *map, rows->solver);
    Matrix<S> gamma = system.warm_start();
    Vector<S> misfit = -op.measurements();
    StepResult<S> result{.cache = rows};
    if (form.rank() > 0) {
      const double seen = std::min(1.0, 1.0 * op.size() / op.shape().size()) * rows->share;
      const CgResult<S> move = conjugate_gradients<S>(
          -system.gradient(gamma, misfit + system.measure(gamma)),
          [&](const Matrix<S>& p, Matrix<S>& out) { out = system.gradient(p, system.measure(p)); },
          [&](const Matrix<S>& r, Matrix<S>& out) { out = system.precondition(r, seen); }, limits_);
      gamma += move.x;
      misfit += system.measure(gamma);
      result.inner_iterations = move.steps;
    }
    result.x = map->with_adjoint(beside(system.a(gamma), form.u), beside(form.v, system.b(gamma)),
                                 -rows->solver.solve(misfit));
    return result;
  }

 private:
  /// Where the data leave X Hermitian, the errors of a partial SVD must not grow into a part that
  /// is not, since nothing would take that away again.
  static TangentForm<S> form_for(const LinearOperator<S>& op, TangentForm<S> form) {
    const auto* sees = op.template as<SeesHermitianPart>();
    if (!sees || !sees->is_hermitian() || !op.measurements().imag().isZero(0) || form.rank() == 0 ||
        form.left != form.right)
      return form;
    const Svd<S> eigen =
        hermitian_eigen<S>(form.singular_values.asDiagonal() * adjoint_times(form.v, form.u));
    std::vector<Index> order(form.rank());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, {}, [&](Index j) { return -std::abs(eigen.values(j)); });
    form.u = times(form.u, Matrix<S>(eigen.u(Eigen::seqN(0, form.rank()), order)));
    form.v = form.u * eigen.values(order)
                          .unaryExpr([](double value) { return std::copysign(1.0, value); })
                          .asDiagonal();
    return form;
  }

  struct Rows {
    Rows(const LinearOperator<S>& op, double own_shift, Matrix<S> saved)
        : shift(own_shift), solver(op, shift, std::move(saved)) {
      if (shift == 0) return;
      const Vector<S> probe = Random(0).probes<S>(op.size(), 1).normalized();
      share = std::max(1 - shift * inner<S>(probe, solver.solve(probe)), 1e-15);
    }

    double shift;
    RowSolver<S> solver;
    /// The mean eigenvalue of A A* K.
    double share = 1;
  };

  CgLimits limits_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  std::vector<Parameter> parameters = CgLimits::declare();
  parameters.front().fallback = 0.015;
  parameters.back().fallback = 100;
  plugins.add<FactoredCg>(
      {.name = "factored-cg",
       .summary = "Conjugate gradients on the tangent space, for operators that are sparse, have "
                  "rank-one probes or combine a few entries. It forms A A* at most once.",
       .parameters = parameters});
}
