#include "irls/app/fitting.hpp"

#include "io/text/text.hpp"
#include "irls/base/error.hpp"
#include "irls/config/presets.hpp"

namespace irls {

Value fit_config(const FitOptions& options) {
  std::string loss = options.loss;
  if (loss.empty() && options.quantile) loss = "quantile";
  if (loss.empty() && options.graduated) loss = "tukey";
  const bool is_plain = loss.empty() || loss == "squares" || loss == "linear";
  const bool is_pinball = loss == "quantile" || loss == "l1";
  if (options.quantile && loss != "quantile")
    throw Error("`quantile` is a loss of its own, and does not go with '{}'", loss);
  if (options.scale && (is_plain || is_pinball || options.graduated))
    throw Error("`scale` needs a `loss` such as huber, and does not go with `graduated`");
  if (options.graduated && (is_plain || is_pinball || loss == "huber"))
    throw Error("`graduated` needs a `loss` that levels off, such as tukey");
  if (is_plain)
    return Value::Table{{"operator", Value::Table{{"outliers", "none"}}},
                        {"step", "levenberg-marquardt"},
                        {"stop", Value::Table{{"max_iterations", 5}}}};

  Value config = find_preset("robust-curve").config();
  config.member("operator") = Value::Table{{"outliers", options.graduated ? "most" : "some"}};
  Value& fit = config.member("fit");
  Value& regulariser = fit.member("regulariser");
  regulariser =
      is_pinball
          ? Value(Value::Table{{"type", "pinball"}, {"quantile", options.quantile.value_or(0.5)}})
          : Value(loss);
  regulariser.origin = "`loss`";
  // The weights of a corner change slowly long before they are right.
  if (is_pinball)
    config.member("stop") = Value::Table{{"tolerance", 1e-11}, {"max_iterations", 100'000}};
  if (options.scale)
    fit.member("smoothing") = Value::Table{{"type", "fixed"}, {"epsilon", *options.scale}};
  if (options.graduated) {
    constexpr int stages = 50;
    fit.member("smoothing") = Value::Table{{"type", "graduated"}, {"stages", stages}};
    config.member("stop").member("min_iterations") = stages + 2;
  }
  return config;
}

Value formula_operator(const std::string& data, const std::string& formula,
                       const std::string& outliers) {
  std::size_t tilde = 0;
  for (bool is_quoted = false; tilde < formula.size() && (is_quoted || formula[tilde] != '~');
       ++tilde)
    is_quoted = is_quoted != (formula[tilde] == '`');
  if (tilde == formula.size())
    throw Error(
        "the formula needs the response, a ~ and the model, as in 'y ~ a * exp(-b * x) + c'");
  const auto side = [&](std::size_t first, std::size_t count) {
    return std::string(files::trim(std::string_view(formula).substr(first, count)));
  };
  return Value::Table{{"type", "formula"},
                      {"data", data},
                      {"response", side(0, tilde)},
                      {"model", side(tilde + 1, std::string::npos)},
                      {"infer", true},
                      {"outliers", outliers}};
}

}  // namespace irls
