#include "response.hpp"

#include "irls/base/suggest.hpp"

namespace irls::formula {
namespace {

/// The two arguments of cbind(successes, failures), or nothing.
std::optional<std::pair<std::string, std::string>> bound_columns(const std::string& text) {
  const std::vector<Token> tokens = tokens_of(text);
  if (tokens.size() < 6 || tokens[0].word != "cbind" || !tokens.back().is(')')) return std::nullopt;
  int depth = 0;
  for (const Token& token : tokens) {
    depth += static_cast<int>(token.is('(')) - static_cast<int>(token.is(')'));
    if (depth == 1 && token.is(','))
      return std::pair(text.substr(tokens[1].end, token.begin - tokens[1].end),
                       text.substr(token.end, tokens.back().begin - token.end));
  }
  return std::nullopt;
}

/// Text with two values is 1 at the later one, as in R.
RealVector response_values(const Parameters& parameters, Frame& frame, const std::string& text) {
  const std::vector<Token> tokens = tokens_of(text);
  const auto col = tokens.size() == 1 ? frame.find(tokens[0].word) : std::nullopt;
  if (!col || !frame.is_category(*col)) return frame.evaluate("response", text);
  const Names& levels = frame.levels(*col);
  if (levels.size() != 2)
    parameters.reject("response", fmt::format("'{0}' has text with {1} different values, and not "
                                              "two. Compare it with one, as in {0} == '{2}'",
                                              frame.names[*col], levels.size(), levels.back()));
  frame.notes.push_back(fmt::format("The response is 1 where {} is '{}', and 0 where it is '{}'.",
                                    frame.names[*col], levels[1], levels[0]));
  return frame.table.col(*col);
}

RealVector by_parameter(const Parameters& parameters, const char* key, const Names& names,
                        double otherwise) {
  RealVector values = RealVector::Constant(std::ssize(names), otherwise);
  if (!parameters.has(key)) return values;
  for (const auto& item : parameters.value(key).table()) {
    if (const auto own = std::ranges::find(names, item.first); own != names.end()) {
      values(own - names.begin()) = item.second.number();
      continue;
    }
    if (std::ranges::none_of(names,
                             [&](const std::string& name) { return is_member(name, item.first); }))
      parameters.reject(key, unknown_name("parameter", item.first, names));
    for (Index j = 0; j < values.size(); ++j) {
      if (is_member(names[j], item.first) && !parameters.value(key)[names[j]].is_set())
        values(j) = item.second.number();
    }
  }
  return values;
}

}  // namespace

Response read_response(const Parameters& parameters, Frame& frame) {
  for (const char* key : {"response", "sigma", "trials"}) {
    if (parameters.has(key)) frame.need(key, frame.text_of(key));
  }
  frame.choose_rows();
  const auto pair = bound_columns(parameters.text("response"));
  Response response{
      .y = response_values(parameters, frame, pair ? pair->first : frame.text_of("response")),
      .traits = {.is_absolute = parameters.flag("absolute_sigma")},
      .rows = frame.rows,
      .warnings = frame.warnings};
  response.facts = {
      .model = parameters.text("model"), .coding = frame.coding, .notes = frame.notes};
  if (pair) response.facts.trials = response.y + frame.evaluate("response", pair->second);
  if (parameters.has("trials")) {
    if (pair) parameters.reject("trials", "does not go with cbind(), which gives the trials too");
    response.facts.trials = frame.evaluate("trials", frame.text_of("trials"));
  }
  if (!parameters.has("sigma")) return response;
  const RealVector& sigma = response.traits.sigma = frame.evaluate("sigma", frame.text_of("sigma"));
  if (Index k = 0; sigma.minCoeff(&k) <= 0)
    parameters.reject("sigma", fmt::format("must be above 0, but it is {} in row {} of the data",
                                           sigma(k), frame.rows[k]));
  response.y.array() /= sigma.array();
  return response;
}

RealVector read_start(const Parameters& parameters, const Names& names, FitTraits& traits) {
  RealVector start = by_parameter(parameters, "start", names, NAN);
  if (!parameters.has("low") && !parameters.has("high")) return start;
  const RealVector& low = traits.low = by_parameter(parameters, "low", names, -HUGE_VAL);
  const RealVector& high = traits.high = by_parameter(parameters, "high", names, HUGE_VAL);
  for (Index j = 0; j < start.size(); ++j) {
    if (low(j) > high(j))
      parameters.reject("low", fmt::format("the bounds of {} run backwards, from {} to {}",
                                           names[j], low(j), high(j)));
    if (start(j) < low(j) || start(j) > high(j))
      parameters.reject("start", fmt::format("{} = {} lies outside its bounds, {} to {}", names[j],
                                             start(j), low(j), high(j)));
  }
  return start;
}

RealVector linked_response(const Parameters& parameters, const Response& response) {
  Eigen::ArrayXd y = response.y;
  if (response.facts.trials.size() > 0) y /= response.facts.trials.array().max(1e-100);
  const std::string& link = parameters.text("link");
  if (link == "identity") return y;
  if (link == "logit") return ((y.max(0).min(1) + 0.1) / (1.1 - y.max(0).min(1))).log();
  // A count of 0 stands for half the least that was seen.
  y = y.max((y > 0).any() ? (y > 0).select(y, HUGE_VAL).minCoeff() / ((y > 0).all() ? 1 : 2) : 0.5);
  return link == "log" ? RealVector(y.log()) : RealVector(y.inverse());
}

}  // namespace irls::formula
