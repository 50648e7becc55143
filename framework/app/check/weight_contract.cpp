#include "app/check/contracts.hpp"
#include "config/checker.hpp"
#include "config/instantiate.hpp"
#include "engine/measure.hpp"

namespace irls::check {
namespace {

/// W(Z), as a tangent form states it.
template <Scalar S>
Matrix<S> apply_form(const TangentForm<S>& form, const Matrix<S>& z) {
  const Matrix<S> core = times(adjoint_times(form.u, z), form.v);
  const Matrix<S> top = adjoint_times(form.u, z) - times_adjoint(core, form.v);
  const Matrix<S> side = times(z, form.v) - times(form.u, core);
  Matrix<S> result = form.level * z;
  add_times(result, form.u,
            Matrix<S>((form.left.array() - form.level).matrix().asDiagonal() * top));
  add_times_adjoint(
      result, Matrix<S>(side * (form.right.array() - form.level).matrix().asDiagonal()), form.v);
  add_times_adjoint(
      result, times(form.u, Matrix<S>(core.array() * (form.core.array() - form.level))), form.v);
  return result;
}

template <Scalar S>
void check_quadratic(const QuadraticModel<S>& model, const Matrix<S>& z, const Matrix<S>& other,
                     Findings& findings) {
  const Matrix<S> image = model.apply(z);
  findings.expect(inner<S>(z, image) > 0, "positive definite", "⟨Z, W(Z)⟩ is not positive");
  findings.expect_small(
      std::abs(inner<S>(other, image) - inner<S>(model.apply(other), z)) / z.squaredNorm(), 1e-10,
      "self-adjoint", "⟨Y, W(Z)⟩ differs from ⟨W(Y), Z⟩");
  findings.expect_small(relative_difference(model.solve(image), z), 1e-9, "inverse",
                        "solve(apply(Z)) differs from Z");
  if (const auto* tangent = model.template as<HasTangentForm<S>>()) {
    const TangentForm<S>& form = tangent->tangent_form();
    findings.expect_small(relative_difference(apply_form(form, z), image), 1e-10, "tangent form",
                          "it differs from apply()");
    findings.expect(
        (form.core.array() > 0).all() && (form.core.array() <= form.level * (1 + 1e-12)).all(),
        "tangent form", "a factor is outside (0, level]");
    if (form.separable) {
      Matrix<S> line = z;
      const bool by_columns = form.separable == Axis::columns;
      line.bottomRightCorner(z.rows() - (by_columns ? 0 : 1), z.cols() - (by_columns ? 1 : 0))
          .setZero();
      const double leak =
          model.apply(line)
              .bottomRightCorner(z.rows() - (by_columns ? 0 : 1), z.cols() - (by_columns ? 1 : 0))
              .norm();
      findings.expect_small(leak, 1e-10, "one-sided", "one line changes the others");
    }
  }
  if (const auto* diagonal = model.template as<HasDiagonalForm>()) {
    const auto stated = diagonal_model<S>(diagonal->diagonal_form());
    findings.expect_small(
        relative_difference(stated->template as<QuadraticModel<S>>()->apply(z), image), 1e-12,
        "diagonal form", "it differs from apply()");
  }
}

template <Scalar S>
void check_with(const Weight<S>& weight, const std::shared_ptr<const Regulariser>& regulariser,
                Shape shape, Findings& findings) {
  Random random(shape.rows);
  const auto draw = [&] { return random.gaussian<S>(shape.rows, shape.cols); };
  const Matrix<S> x = draw();
  const auto measured = [&](const Matrix<S>& z) {
    return measure_all(regulariser->structure(), Iterate<S>(z));
  };
  const TermState<S> state{0.83 * measured(x).values.mean(), measured(x)};
  // Such a weight models a penalty of its own, of which the regulariser gives only the shape.
  if (const auto* reader = weight.template as<ReadsSubject<S>>()) {
    const auto own = reader->build_at(x, [&](const RealVector& magnitudes) {
      return weights_at(*regulariser, magnitudes, state.epsilon);
    });
    if (const auto* quadratic = own->template as<QuadraticModel<S>>())
      check_quadratic(*quadratic, draw(), draw(), findings);
    return;
  }
  const auto model = weight.build(state.magnitudes, scalar_weights(Term<S>{regulariser}, state));
  // The model minus the penalty: level at x, and least there if it majorizes.
  const auto gap = [&](const Matrix<S>& z) {
    return model->value(z) -
           measured(z)
               .values.unaryExpr([&](double t) { return regulariser->penalty(t, state.epsilon); })
               .sum();
  };
  const std::string with = "with " + regulariser->label;
  // Turning one singular pair into another is where a mean that is too small shows.
  const auto spectrum = svd(x);
  const Index last = spectrum.values.size() - 1;
  const Matrix<S> turn = spectrum.u.col(0) * spectrum.v.col(last).adjoint() -
                         spectrum.u.col(last) * spectrum.v.col(0).adjoint();
  for (const double distance : {1e-3, 0.1, 0.3, 1.0, 3.0, 10.0}) {
    const Matrix<S> z = draw();
    findings.expect_small(std::abs(gap(x + 1e-6 * z) - gap(x - 1e-6 * z)) / 2e-6, 1e-5,
                          "gradient of the penalty", with + ", the model's slope differs");
    if (weight.majorizes(*regulariser))
      for (const Matrix<S>& direction : {z, turn})
        findings.expect_small(gap(x) - gap(x + distance * direction), 1e-10, "majorization",
                              with + ", the model falls below the penalty");
    if (const auto* quadratic = model->template as<QuadraticModel<S>>())
      check_quadratic(*quadratic, z, draw(), findings);
    if (const auto* linearised = model->template as<HasLinearisedForm<S>>()) {
      const auto& [u, v, credits] = linearised->linearised_form();
      const double stated =
          svd(z).values.sum() - inner<S>(times_adjoint(Matrix<S>(u * credits.asDiagonal()), v), z);
      findings.expect_small(std::abs(stated - model->value(z)), 1e-10, "linearised form",
                            "it differs from value()");
    }
  }
}

}  // namespace

template <Scalar S>
void check_weight(const Weight<S>& weight, const Registry& registry, Findings& findings) {
  bool tried = false;
  for (const Plugin* plugin : registry.of_kind(Kind::regulariser)) {
    // A fault in someone else's regulariser is not the weight's.
    if (!plugin->library.starts_with(resource_folder().string())) continue;
    Inputs none;
    const auto regulariser = instantiate<Regulariser>(
        Checker(registry, none).plugin(plugin->name, "", Kind::regulariser), "", registry, none);
    if (!weight.accepts(*regulariser)) continue;
    tried = true;
    for (const Shape shape : {Shape{6, 4}, Shape{4, 5}})
      check_with(weight, regulariser, shape, findings);
  }
  findings.expect(tried, "accepts a regulariser",
                  "it accepts none of the shipped ones, so it cannot be tested");
}

template void check_weight(const Weight<double>&, const Registry&, Findings&);
template void check_weight(const Weight<Complex>&, const Registry&, Findings&);

}  // namespace irls::check
