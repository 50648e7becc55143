// Plugins whose work is done by Python functions on whole arrays. The functions are borrowed, and
// irls/_plugins.py makes them from a user's classes.
#pragma once

#include "arrays.hpp"
#include "irls/kit/operator_forms.hpp"
#include "irls/kit/power_penalty.hpp"
#include "irls/plugin/check.hpp"
#include "irls/plugin/limit.hpp"
#include "irls/plugin/loss.hpp"
#include "irls/plugin/plugin.hpp"
#include "irls/plugin/smoothing.hpp"
#include "irls/plugin/weight.hpp"
#include "loan.hpp"
#include "numbers.hpp"

namespace irls::python {

/// Calls a function of arrays and numbers, on any thread.
RealVector call_on_arrays(PyObject* function, const auto&... arguments) {
  const Locked locked;
  return invoke_python<RealVector>(function, arguments...);
}

/// What Python has found out about a penalty.
struct PenaltyTraits {
  Structure structure = Structure::entries;
  double exponent = 0;
  bool is_flat = false;
  bool is_convex = false;
  /// As ε falls to 0, it tends to a multiple of t^p, or to a concave function with a corner at 0.
  bool has_limit = false;
  double factor = 1;
};

class PythonRegulariser final : public Regulariser, public TakesArrays {
 public:
  PythonRegulariser(PyObject* penalty, PyObject* weight, PenaltyTraits traits)
      : penalty_(penalty), weight_(weight), traits_(traits) {
    if (traits_.has_limit) limit_.emplace(*this, 1, 0);
  }

  RealVector penalties(const RealVector& t, double epsilon) const override {
    return call_on_arrays(penalty_, t, epsilon);
  }
  RealVector weights(const RealVector& t, double epsilon) const override {
    return call_on_arrays(weight_, t, epsilon);
  }
  double penalty(double t, double epsilon) const override {
    return penalties(RealVector::Constant(1, t), epsilon)(0);
  }
  double weight(double t, double epsilon) const override {
    return weights(RealVector::Constant(1, t), epsilon)(0);
  }

  Structure structure() const override { return traits_.structure; }
  bool flat_below_epsilon() const override { return traits_.is_flat; }
  double exponent() const override { return traits_.exponent; }
  bool is_convex() const override { return traits_.is_convex; }
  double objective_factor() const override { return traits_.factor; }

  std::optional<double> proximal(double t, double step) const override {
    if (!limit_) return std::nullopt;
    return is_convex() ? power_proximal(t, step * limit_->value(1), exponent())
                       : limit_->proximal(t, step);
  }

 private:
  PyObject* penalty_;
  PyObject* weight_;
  PenaltyTraits traits_;
  std::optional<LimitPenalty> limit_;
};

/// The magnitudes, and the other members in the order of irls.Term.
inline Object term_object(const TermView& term) {
  return pack(to_bytes(term.magnitudes), term.count, term.epsilon, term.iteration, term.exponent,
              term.on_residual);
}

struct RuleTraits {
  std::optional<Index> order;
  bool reads_all = false;
  bool falls_to_zero = false;
  double floor = 0;
};

class PythonSmoothing final : public Smoothing {
 public:
  PythonSmoothing(PyObject* function, RuleTraits traits) : function_(function), traits_(traits) {}

  double next(const TermView& term, std::span<const TermView> all) const override {
    const Locked locked;
    std::vector<Object> others;
    for (const TermView& other : all) {
      if (&other != &term) others.push_back(term_object(other));
    }
    return invoke_python<double>(function_, term_object(term), others);
  }

  std::optional<Index> order() const override { return traits_.order; }
  bool reads_all_magnitudes() const override { return traits_.reads_all; }
  bool falls_to_zero() const override { return traits_.falls_to_zero; }
  double floor() const override { return traits_.floor; }

 private:
  PyObject* function_;
  RuleTraits traits_;
};

template <Scalar S>
class PythonMean final : public SpectralMean<S> {
 public:
  PythonMean(PyObject* function, std::optional<Axis> separable)
      : function_(function), separable_(separable) {}

  /// Python is not asked to prove it, and nothing is skipped for lack of the promise.
  bool majorizes(const Regulariser& /*regulariser*/) const override {
    return separable_.has_value();
  }

 private:
  RealVector means_of(const RealVector& left, const RealVector& right) const override {
    return call_on_arrays(function_, left, right);
  }
  double mean(double left, double right) const override {
    return means_of(RealVector::Constant(1, left), RealVector::Constant(1, right))(0);
  }
  std::optional<Axis> separable() const override { return separable_; }

  PyObject* function_;
  std::optional<Axis> separable_;
};

template <Scalar S>
class PythonCheck final : public Check<S> {
 public:
  PythonCheck(PyObject* function, Axes axes) : function_(function), axes_(std::move(axes)) {}

  std::optional<Objection> examine(const CheckedProblem<S>& problem,
                                   const AttemptResult<S>& result) const override {
    if (!result.at_rest) return std::nullopt;
    const Locked locked;
    const Loan::Scope loan([&](const std::string& /*name*/) {
      const Matrix<S> x = sum_of_components(*problem.op, result.x).dense();
      return array_object({lengths_of({x.rows(), x.cols()}, axes_), to_numbers(x)});
    });
    std::vector<Object> terms;
    for (const TermView& term : result.views) terms.push_back(term_object(term));
    const auto found = invoke_python<std::optional<std::tuple<double, double, std::string, int>>>(
        function_, loan.get(), terms, result.residual, result.gap);
    if (!found) return std::nullopt;
    const auto& [figure, limit, advice, severity] = *found;
    return Objection{figure, limit, advice, static_cast<Objection::Severity>(severity)};
  }

 private:
  PyObject* function_;
  Axes axes_;
};

inline Plugin python_check(const std::string& name, PyObject* function) {
  return {{name},
          PythonCheck<double>::kind,
          [=](const Parameters& given) {
            return std::make_shared<PythonCheck<double>>(function, given.axes());
          },
          [=](const Parameters& given) {
            return std::make_shared<PythonCheck<Complex>>(function, given.axes());
          }};
}

struct LossTraits {
  double low = -HUGE_VAL;
  double high = HUGE_VAL;
  bool has_dispersion = false;
};

/// The function takes the name of what is wanted, η and y.
class PythonLoss final : public Loss {
 public:
  PythonLoss(PyObject* function, LossTraits traits) : function_(function), traits_(traits) {}

  LossValues at(const RealVector& eta, const RealVector& y) const override {
    const RealVector all = ask("at", eta, y);
    const Index count = all.size() / 3;
    return {all.head(count), all.segment(count, count), all.tail(count).cwiseMax(0)};
  }
  RealVector information(const RealVector& eta, const RealVector& y) const override {
    return ask("information", eta, y).cwiseMax(0);
  }
  RealVector means(const RealVector& eta) const override { return ask("mean", eta, {}); }
  RealVector start(const RealVector& y) const override { return ask("start", {}, y); }
  std::string refusal(double y) const override {
    return y >= traits_.low && y <= traits_.high ? "" : Range{traits_.low, traits_.high}.describe();
  }
  bool has_dispersion() const override { return traits_.has_dispersion; }
  /// Its value is taken for the whole of the negative log-likelihood.
  double log_likelihood(const RealVector& eta, const RealVector& y,
                        const RealVector& trials) const override {
    return has_dispersion() ? NAN : -at(eta, y).values.dot(trials);
  }

 private:
  RealVector ask(const std::string& what, const RealVector& eta, const RealVector& y) const {
    return call_on_arrays(function_, what, eta, y);
  }

  PyObject* function_;
  LossTraits traits_;
};

/// A plugin without parameters, whose objects of the classes Real and Complex take these arguments.
template <class Real, class OfComplex = Real>
Plugin python_plugin(const std::string& name, const auto&... arguments) {
  return {{name},
          Real::kind,
          [=](const Parameters&) { return std::make_shared<Real>(arguments...); },
          [=](const Parameters&) { return std::make_shared<OfComplex>(arguments...); }};
}

}  // namespace irls::python
