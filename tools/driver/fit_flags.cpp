#include "fit_flags.hpp"

#include <boost/algorithm/string.hpp>
#include <cmath>

#include "irls/app/fitting.hpp"

namespace irls::driver {
namespace {

/// The NAME=TEXT items of a flag.
std::vector<std::pair<std::string, std::string>> items_of(const CommandLine& line, const char* flag,
                                                          const char* example) {
  std::vector<std::pair<std::string, std::string>> items;
  for (const std::string& list : line.all(flag)) {
    std::vector<std::string> parts;
    for (const std::string& part : boost::split(parts, list, boost::is_any_of(","))) {
      const std::size_t equals = part.find('=');
      if (equals == std::string::npos)
        throw Error("--{} takes items such as {}, not '{}'", flag, example, part);
      items.emplace_back(boost::trim_copy(part.substr(0, equals)),
                         boost::trim_copy(part.substr(equals + 1)));
    }
  }
  return items;
}

double number_for(const char* flag, const std::string& name, const std::string& text) {
  char* end = nullptr;
  const double number = std::strtod(text.c_str(), &end);
  if (text.empty() || *end != '\0' || std::isnan(number))
    throw Error("--{}: '{}' for {} is not a number", flag, text, name);
  return number;
}

void add_bounds(const CommandLine& line, Value& op) {
  for (const auto& [name, range] : items_of(line, "bounds", "a=0:35 or b=0:")) {
    const std::size_t colon = range.find(':');
    if (colon == std::string::npos)
      throw Error("--bounds takes LOW:HIGH for {}, not '{}'", name, range);
    for (const auto& [key, text] :
         {std::pair{"low", range.substr(0, colon)}, {"high", range.substr(colon + 1)}}) {
      const double bound = text.empty() ? HUGE_VAL : number_for("bounds", name, text);
      if (std::isinf(bound)) continue;
      op.member(key).member(name) = bound;
      op.member(key).origin = "--bounds";
    }
  }
}

}  // namespace

void add_fit_flags(CommandLine& line) {
  line.add_option<std::vector<std::string>>("start", "a=1,b=2",
                                            "starting values; the others are searched for");
  line.add_option<std::vector<std::string>>(
      "bounds", "a=0:35,b=0:", "the least and greatest values of parameters");
  line.add_option<std::string>(
      "loss", "NAME",
      "squares (the default), huber, tukey, cauchy, welsch, geman-mcclure, l1 or a plugin");
  line.add_option<double>("quantile", "Q",
                          "fit the curve that has this share of the points below it");
  line.add_option<double>("scale", "S",
                          "the noise's standard deviation for a robust loss (default: estimated)");
  line.add_switch("graduated", "narrow the loss gradually, for data that may be mostly outliers");
  line.add_option<std::string>(
      "family", "NAME",
      "binomial, poisson, gamma, negative-binomial, tweedie, gaussian or a plugin");
  line.add_option<std::string>("link", "NAME",
                               "logit, probit, log, identity or inverse (default: the family's)");
  line.add_option<std::string>("trials", "COLUMN", "the response counts successes out of these");
  line.add_switch("firth", "add Firth's penalty, which keeps separated outcomes finite");
  line.add_option<std::string>(
      "penalty", "NAME", "lasso, ridge, elastic-net, group, mcp or scad, for a linear formula");
  line.add_option<double>("lambda", "L",
                          "the weight of the penalty (default: chosen by 10-fold validation)");
  line.add_option<std::string>("errors", "KIND", "model (the default), or sandwich");
  line.add_option<std::string>("by", "COLUMN", "fit each group of rows on its own");
  line.add_option<std::string>("sigma", "COLUMN", "the standard deviation of each point");
  line.add_switch("absolute-sigma", "do not scale --sigma to the residuals in the standard errors");
  line.add_option<double>("interval", "LEVEL", "the confidence of the intervals (default: 0.95)");
}

Value config_of_fit(const CommandLine& line) {
  const auto text_of = [&](const char* flag) { return line.get<std::string>(flag).value_or(""); };
  Value config =
      fit_config({text_of("loss"), line.get<double>("quantile"), line.get<double>("scale"),
                  line.has("graduated"), text_of("family"), text_of("link"), line.has("firth"),
                  text_of("penalty"), line.get<double>("lambda"), text_of("errors")});
  Value op = formula_operator(line.operands().front(), line.operands().back(), "");
  for (const auto& [key, value] : config["operator"].table()) op.member(key) = value;
  for (const char* key : {"trials", "by"}) {
    if (line.has(key)) op.member(key) = text_of(key);
  }
  for (const auto& [name, text] : items_of(line, "start", "a=1")) {
    op.member("start").member(name) = number_for("start", name, text);
    op.member("start").origin = "--start";
  }
  add_bounds(line, op);
  if (const auto sigma = line.get<std::string>("sigma")) op.member("sigma") = *sigma;
  if (line.has("absolute-sigma") && !line.has("sigma"))
    throw Error("--absolute-sigma needs --sigma COLUMN");
  op.member("absolute_sigma") = line.has("absolute-sigma");
  config.member("operator") = std::move(op);
  return config;
}

}  // namespace irls::driver
