// Plugins that are written in Python.
#include "bindings.hpp"
#include "irls/app/check.hpp"
#include "python_plugins.hpp"

namespace irls::python {

void bind_plugins(Class<Run> runs) {
  runs.method("add_regulariser",
              [](Run& run, const std::string& name, const Object& penalty, const Object& weight,
                 int structure, double exponent, bool is_flat, bool is_convex, bool has_limit,
                 double factor) {
                run.registry->add(python_plugin<PythonRegulariser>(
                    name, penalty.get(), weight.get(),
                    PenaltyTraits{static_cast<Structure>(structure), exponent, is_flat, is_convex,
                                  has_limit, factor}));
              })
      .method("add_smoothing",
              [](Run& run, const std::string& name, const Object& next, std::optional<Index> order,
                 bool reads_all, bool falls_to_zero, double floor) {
                run.registry->add(python_plugin<PythonSmoothing>(
                    name, next.get(), RuleTraits{order, reads_all, falls_to_zero, floor}));
              })
      .method(
          "add_mean",
          [](Run& run, const std::string& name, const Object& mean, bool is_left, bool is_right) {
            std::optional<Axis> separable;
            if (is_left || is_right) separable = is_left ? Axis::columns : Axis::rows;
            run.registry->add(python_plugin<PythonMean<double>, PythonMean<Complex>>(
                name, mean.get(), separable));
          })
      .method("add_loss",
              [](Run& run, const std::string& name, const Object& function, double low, double high,
                 bool has_dispersion) {
                run.registry->add(python_plugin<PythonLoss>(name, function.get(),
                                                            LossTraits{low, high, has_dispersion}));
              })
      .method("add_check",
              [](Run& run, const std::string& name, const Object& examine) {
                run.registry->add(python_check(name, examine.get()));
              })
      .method("check", [](Run& run, const std::string& name) {
        std::vector<std::pair<std::string, std::string>> all;
        const auto findings = run.unlocked(
            0, [&] { return check_plugin(*run.registry->named(name).front(), {}, *run.registry); });
        all.reserve(findings.size());
        for (const auto& [check, fault] : findings) all.emplace_back(check, fault);
        return all;
      });
}

}  // namespace irls::python
