#include "irls/app/fitting.hpp"

#include "io/text/text.hpp"
#include "irls/base/error.hpp"
#include "irls/base/suggest.hpp"
#include "irls/config/presets.hpp"

namespace irls {

namespace {

Value::List penalty_terms(const std::string& penalty) {
  const auto term = [](Value::Table regulariser, double scale) {
    return Value::Table{
        {"regulariser", std::move(regulariser)}, {"scale", scale}, {"normalised", false}};
  };
  const Value lasso = term({{"type", "entry-lp"}}, 1);
  const Value ridge = term({{"type", "entry-lp"}, {"p", 2.0}}, 0.5);
  if (penalty == "lasso") return {lasso};
  if (penalty == "ridge") return {ridge};
  if (penalty == "elastic-net") return {lasso, ridge};
  if (penalty == "group") return {term({{"type", "row-lp"}}, 1)};
  if (penalty == "mcp" || penalty == "scad")
    return {
        term({{"type", penalty}, {"knee", penalty == "mcp" ? 3.0 : 3.7}, {"relative", true}}, 1)};
  throw Error(
      "`penalty`: {}",
      unknown_name("penalty", penalty, {"lasso", "ridge", "elastic-net", "group", "mcp", "scad"}));
}

/// The link under which the search for a start should look at the response.
std::string start_link(const std::string& family, const std::string& link) {
  if (link == "identity" || link == "log" || link == "inverse") return link;
  if (family == "binomial") return "logit";
  const bool is_log = family == "poisson" || family == "gamma" || family == "tweedie" ||
                      family == "negative-binomial";
  return is_log ? "log" : "identity";
}

Value family_config(const FitOptions& options) {
  if (!options.loss.empty() || options.quantile || options.scale || options.graduated)
    throw Error("a robust `loss` does not go with `family`, `link`, `firth` or `penalty`");
  const std::string family = options.family.empty() ? "gaussian" : options.family;
  if (options.firth && options.family.empty())
    throw Error("`firth` needs a `family`, such as binomial");
  Value fit = Value::Table{{"type", family}};
  const auto set = [&](const char* key, Value value, const char* origin) {
    (fit.member(key) = std::move(value)).origin = origin;
  };
  set("type", family, "`family`");
  if (!options.link.empty()) set("link", options.link, "`link`");
  if (options.lambda) set("lambda", *options.lambda, "`lambda`");
  if (options.firth) set("firth", true, "`firth`");
  Value config =
      Value::Table{{"operator", Value::Table{{"outliers", "none"},
                                             {"as_design", true},
                                             {"link", start_link(family, options.link)}}},
                   {"fit", fit},
                   {"stop", Value::Table{{"max_iterations", 500}}}};
  if (options.penalty.empty()) return config;
  config.member("term") = penalty_terms(options.penalty);
  config.member("operator").member("linear") = true;
  return config;
}

Value squares_config(const FitOptions& options) {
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
  config.member("operator") =
      Value::Table{{"outliers", options.graduated               ? "most"
                                : is_pinball || loss == "huber" ? "some"
                                                                : "leverage"}};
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

}  // namespace

Value fit_config(const FitOptions& options) {
  if (options.lambda && options.penalty.empty())
    throw Error("`lambda` needs a `penalty`, such as lasso");
  if (!options.errors.empty() && !options.penalty.empty())
    throw Error("a fit with a `penalty` has no standard errors, so it takes no `errors`");
  const bool has_family =
      !options.family.empty() || !options.link.empty() || !options.penalty.empty() || options.firth;
  Value config = has_family ? family_config(options) : squares_config(options);
  if (!options.errors.empty()) (config.member("errors") = options.errors).origin = "`errors`";
  return config;
}

std::vector<std::string> groups_in(const std::string& data, const std::string& column,
                                   Inputs& inputs) {
  const MatrixFile& table = inputs.table(data);
  std::vector<std::string> names = table.column_names;
  for (CodedText& text : inputs.texts(data)) {
    names.push_back(text.name);
    if (text.name != column) continue;
    std::ranges::sort(text.levels);
    return text.levels;
  }
  const Index col = std::ranges::find(names, column) - names.begin();
  if (col == std::ssize(names)) throw Error("`by`: {}", unknown_name("column", column, names));
  std::set<double> values;
  for (Index k = 0; k < table.observed->cells.size(); ++k) {
    if (table.observed->cells.col[k] == col) values.insert(table.observed->values.real[k]);
  }
  names.clear();
  for (const double value : values) names.push_back(fmt::to_string(value));
  return names;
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
