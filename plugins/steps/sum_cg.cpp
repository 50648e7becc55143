// Component k has W⁻¹ = aₖ (I + Cₖ), where Cₖ lives on its tangent space or its support. With
// K = (Σ aₖ A A* + λ)⁻¹, the step is Xₖ = Tₖ + aₖ A* K (y − A Σ T), where
//
//     (aₖ Cₖ)⁻¹ Tₖ + A* K (A Σ T − y) = 0.
//
// These equations stay well conditioned as each ε falls to 0.
#include <algorithm>

#include "irls/base/random.hpp"
#include "irls/kit/conjugate_gradients.hpp"
#include "irls/kit/row_space.hpp"
#include "irls/plugin/plugin.hpp"
#include "irls/plugin/step.hpp"
#include "irls/plugin/transform.hpp"

namespace {

using namespace irls;

/// A function of one component's weight operator, over its greatest factor. It is 0 wherever the
/// weight has that factor, and so C is 0.
template <Scalar S>
class WeightFunction {
 public:
  WeightFunction(const Model<S>& model, Shape shape,
                 const std::function<double(double)>& function) {
    const double top = level_of(model);
    const auto of = [&](double factor) {
      return factor < (1 - 1e-6) * top ? function(factor / top) : 0;
    };
    if (const auto* tangent = model.template as<HasTangentForm<S>>()) {
      form_ = &tangent->tangent_form();
      core_ = form_->core.unaryExpr(of);
      left_ = form_->left.unaryExpr(of);
      right_ = form_->right.unaryExpr(of);
      return;
    }
    const DiagonalForm& form = model.template as<HasDiagonalForm>()->diagonal_form();
    core_ = RealMatrix::NullaryExpr(
        shape.rows, shape.cols, [&](Index i, Index j) { return of(form.at(i, j, shape.rows)); });
  }

  static double level_of(const Model<S>& model) {
    if (const auto* tangent = model.template as<HasTangentForm<S>>())
      return tangent->tangent_form().level;
    const RealVector& weights = model.template as<HasDiagonalForm>()->diagonal_form().weights;
    return weights.size() > 0 ? weights.maxCoeff() : 1;
  }

  Matrix<S> operator()(const Matrix<S>& z) const {
    if (!form_) return z.cwiseProduct(core_);
    if (form_->rank() == 0) return Matrix<S>::Zero(z.rows(), z.cols());
    Matrix<S> top = adjoint_times(form_->u, z);
    const Matrix<S> corner = times(top, form_->v);
    const Matrix<S> side = (times(z, form_->v) - times(form_->u, corner)) * right_.asDiagonal();
    top = left_.asDiagonal() * (top - times_adjoint(corner, form_->v));
    add_times_adjoint(top, Matrix<S>(corner.cwiseProduct(core_)), form_->v);
    Matrix<S> result = times(form_->u, top);
    add_times_adjoint(result, side, form_->v);
    return result;
  }

 private:
  const TangentForm<S>* form_ = nullptr;
  RealMatrix core_;
  RealVector left_;
  RealVector right_;
};

template <Scalar S>
class SumCg final : public Step<S> {
 public:
  explicit SumCg(const Parameters& parameters) : limits_(CgLimits::from(parameters)) {}

  Assessment assess(const Subproblem<S>& problem) const override {
    if (std::string why = problem.why_not_least_squares(); !why.empty()) return {why};
    const auto* sums = problem.op->template as<SumsComponents<S>>();
    if (!sums || parts_of(problem).empty())
      return {"needs a sum of components, each with one term and no transform"};
    if (problem.residual.model) return {"takes no robust fit"};
    const LinearOperator<S>& op = sums->of_sum();
    const double n = problem.op->shape().size();
    const double gram = RowSolver<S>::may_factorise(op) ? 1.0 * op.size() * op.size() : 0;
    constexpr double typical_steps = 10;
    return {.flops = typical_steps * (2 * op.flops() + n * (20 + 8 * problem.expected_rank)),
            .bytes = sizeof(S) * (3 * gram + 12 * n)};
  }

  StepResult<S> solve(const Subproblem<S>& problem, const StepResult<S>& last) const override {
    const LinearOperator<S>& op = problem.op->template as<SumsComponents<S>>()->of_sum();
    const Shape shape = op.shape();
    const std::vector<Part> parts = parts_of(problem);
    double total = 0;
    for (const Part& part : parts) total += part.spread;
    const double shift = problem.fit.lambda / total;
    auto rows = std::static_pointer_cast<const Rows>(last.cache);
    if (!rows || rows->shift != shift)
      rows = std::make_shared<Rows>(op, shift, rows ? rows->solver.save() : Matrix<S>());

    // Each is a function of a part's share of the spread, and of a factor of its weight.
    const auto on_each = [&](const auto& function) {
      std::vector<WeightFunction<S>> each;
      each.reserve(parts.size());
      for (const Part& part : parts)
        each.emplace_back(*part.model, shape,
                          [&](double w) { return function(part.spread / total, w); });
      return [each, cols = shape.cols](Matrix<S> z) {
        for (Index k = 0; k < std::ssize(each); ++k)
          z.middleCols(k * cols, cols) = each[k](z.middleCols(k * cols, cols));
        return z;
      };
    };
    const auto stiffness = [](double share, double w) { return w / (1 - w) / share; };
    const auto stiffen = on_each(stiffness);
    const auto precondition =
        on_each([&](double share, double w) { return 1 / (rows->seen + stiffness(share, w)); });
    const auto& whole = *problem.op->template as<LinearOperator<S>>();
    const auto pull = [&](const Vector<S>& misfit) {
      return whole.adjoint(rows->solver.solve(misfit));
    };

    Matrix<S> x = on_each([](double /*share*/, double w) { return 1 - w; })(last.x.dense());
    const CgResult<S> move = conjugate_gradients<S>(
        -stiffen(x) - pull(whole.apply(x) - op.measurements()),
        [&](const Matrix<S>& p, Matrix<S>& out) { out = stiffen(p) + pull(whole.apply(p)); },
        [&](const Matrix<S>& r, Matrix<S>& out) { out = precondition(r); }, limits_);
    x += move.x;
    const Matrix<S> rest = op.adjoint(rows->solver.solve(op.measurements() - whole.apply(x)));
    for (Index k = 0; k < std::ssize(parts); ++k)
      x.middleCols(k * shape.cols, shape.cols) += parts[k].spread / total * rest;
    return {.x = Iterate<S>(std::move(x)), .inner_iterations = move.steps, .cache = rows};
  }

 private:
  struct Part {
    const Model<S>* model = nullptr;
    /// aₖ
    double spread = 0;
  };

  /// Empty unless each component has one weight that is diagonal or has a tangent form.
  static std::vector<Part> parts_of(const Subproblem<S>& problem) {
    const Shape one = problem.op->template as<SumsComponents<S>>()->of_sum().shape();
    std::vector<Part> parts(problem.op->shape().cols / one.cols);
    if (parts.size() != problem.terms.size()) return {};
    for (const ScaledModel<S>& term : problem.terms) {
      const auto* form = term.model->template as<HasTransformedForm<S>>();
      const auto* selects = form ? form->transform().template as<SelectsComponent>() : nullptr;
      if (!selects || parts[selects->component()].model) return {};
      const Model<S>& model = form->inner_model();
      if (!model.template as<HasTangentForm<S>>() && !model.template as<HasDiagonalForm>())
        return {};
      parts[selects->component()] = {&model, 1 / (term.scale * WeightFunction<S>::level_of(model))};
    }
    return parts;
  }

  struct Rows {
    Rows(const LinearOperator<S>& op, double own_shift, Matrix<S> saved)
        : shift(own_shift), solver(op, shift, std::move(saved)) {
      const Matrix<S> probe = Random(0).probes<S>(op.shape().rows, op.shape().cols);
      const Vector<S> image = op.apply(probe);
      seen = std::max(inner<S>(image, solver.solve(image)) / probe.squaredNorm(), 1e-15);
    }

    double shift;
    RowSolver<S> solver;
    /// The mean eigenvalue of A* (A A* + shift)⁻¹ A.
    double seen;
  };

  CgLimits limits_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  std::vector<Parameter> parameters = CgLimits::declare();
  parameters.front().fallback = 0.03;
  parameters.back().fallback = 100;
  plugins.add<SumCg>({.name = "sum-cg",
                      .summary = "Conjugate gradients on the tangent spaces and supports of a sum "
                                 "of components, under any linear operator.",
                      .parameters = parameters});
}
