// Fitting formulas and functions.
#include "bindings.hpp"
#include "entries.hpp"
#include "irls/app/fitting.hpp"
#include "irls/job/curve.hpp"
#include "irls/kit/start_search.hpp"
#include "python_curve.hpp"
#include "values.hpp"

namespace irls::python {

void bind_curves(Module& binding, Class<Run> runs) {
  binding
      .bind<PythonCurve>(
          "irls._core.Curve",
          [](const Object& function, std::vector<std::string> names,
             const std::vector<double>& start, const Parts& y, const std::vector<double>& low,
             const std::vector<double>& high, const Parts& sigma, bool is_absolute) {
            return PythonCurve(function.get(), std::move(names), as_vector(start),
                               as_vector(to_core(y).real),
                               FitTraits{as_vector(low), as_vector(high),
                                         as_vector(to_core(sigma).real), is_absolute});
          })
      .method("find_start",
              [](const PythonCurve& curve, const Parts& columns, const std::string& outliers) {
                const RealVector all = as_vector(to_core(columns).real);
                const Unlocked unlocked;
                const ThreadLimit alone(1);
                const RealVector start =
                    find_start(curve, all.reshaped(curve.size(), all.size() / curve.size()),
                               outliers_named(outliers));
                return std::vector<double>(start.begin(), start.end());
              })
      .method("errors", [](const PythonCurve& curve, const std::vector<double>& covariance) {
        const Index count = curve.start().size();
        return to_python(to_numbers(
            curve_errors(curve, curve.start(), as_vector(covariance).reshaped(count, count))));
      });
  binding.function("interval_factor",
                   [](double level, double freedom) { return interval_factor(level, freedom); });
  binding.function("fit_config", [](std::string loss, std::optional<double> quantile,
                                    std::optional<double> scale, bool graduated, std::string family,
                                    std::string link, bool firth, std::string penalty,
                                    std::optional<double> lambda, std::string errors) {
    return plain_object(
        fit_config({std::move(loss), quantile, scale, graduated, std::move(family), std::move(link),
                    firth, std::move(penalty), lambda, std::move(errors)}));
  });
  binding.function("formula_operator", [](const std::string& data, const std::string& formula,
                                          const std::string& outliers) {
    return plain_object(formula_operator(data, formula, outliers));
  });
  runs.method("add_curve",
              [](Run& run, const std::string& name, const PythonCurve& curve) {
                run.registry->add(
                    {{name},
                     Kind::measurement_operator,
                     [curve](const Parameters&) { return std::make_shared<PythonCurve>(curve); },
                     nullptr});
              })
      .method("groups_in",
              [](Run& run, const std::string& name, const std::string& column) {
                return groups_in(name, column, run.inputs);
              })
      .method("predict_curve",
              [](const Run& run, const StoredModel& model, const Entries& rows,
                 std::vector<std::string> names, const Texts& texts, std::optional<double> level) {
                if (!model.formula) throw Error("this is not the model of a formula");
                return to_dict(
                    predict_curve(*model.formula, make_table(rows, std::move(names), texts, true),
                                  level, *run.registry),
                    [](const auto& values) { return to_python(to_numbers(values)); });
              });
}

}  // namespace irls::python
