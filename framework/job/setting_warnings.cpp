#include "job/setting_warnings.hpp"

#include <algorithm>

#include "base/place.hpp"
#include "config/compose_operator.hpp"

namespace irls {
namespace {

class SettingWarnings {
 public:
  std::vector<std::string> messages;

  /// A config that was printed has every key, so a value that is the default counts as not set.
  void no_effect(const Value& value, bool is_default, const std::string& key,
                 std::string_view why) {
    if (has_users_part(value) && !is_default)
      messages.push_back(fmt::format("`{}` has no effect, because {}", key, why));
  }

  void check_svd_keys(const Value& term, const std::string& key, const Regulariser& regulariser) {
    const bool spectral = regulariser.structure() == Structure::singular_values;
    const bool is_flat = spectral && regulariser.flat_below_epsilon();
    const char* why =
        spectral ? "every singular value is computed" : "the term has no singular values";
    if (is_flat && term["svd"].text() != "full") return;
    no_effect(term["power_steps"], term["power_steps"].integer() == SvdOptions().power_steps,
              key + ".power_steps", why);
    if (is_flat) return;
    no_effect(term["extra_rank"], false, key + ".extra_rank", why);
    no_effect(term["svd"], term["svd"].text() != "partial", key + ".svd", why);
  }
};

bool falls_to_zero(const Value& rule) {
  return rule["type"].text() == "decay" && rule["floor"].number() == 0;
}

/// The gain of the operator, if it alone weighs a robust fit against the terms. Otherwise 1.
template <Scalar S>
double gain_left_in(const Value& fit, const Problem<S>& problem) {
  const auto is_plain = [](const Term<S>& term) { return term.normalised && term.scale == 1; };
  const bool decides = problem.fit.type == Fit::Type::robust && !fit["balanced"].is_set() &&
                       problem.terms.size() > 1 && std::ranges::all_of(problem.terms, is_plain);
  return decides ? gain_of(*problem.op) : 1;
}

}  // namespace

template <Scalar S>
std::vector<std::string> setting_warnings(const Value& config, const Problem<S>& problem) {
  SettingWarnings found;
  const Value& fit = config["fit"];
  const Fit::Type type = problem.fit.type;
  for (std::size_t i = 0; i < problem.terms.size(); ++i) {
    const Term<S>& term = problem.terms[i];
    if (term.set) continue;
    const Value& table = term.on_residual ? fit : config["term"].list()[i];
    const std::string key = term.on_residual ? "fit" : fmt::format("term.{}", i);
    found.check_svd_keys(table, key, *term.regulariser);
    if (problem.terms.size() == 1 && problem.sets.empty() && type != Fit::Type::penalty &&
        type != Fit::Type::learned)
      found.no_effect(table["scale"], term.scale == 1, key + ".scale",
                      "nothing is weighed against the term");
    if (problem.fit.lambda > 0 && term.normalised && !term.regulariser->has_kink() &&
        term.regulariser->exponent() < 2 && falls_to_zero(table["smoothing"])) {
      found.messages.push_back(fmt::format(
          "`fit.lambda` fades as ε falls to 0, because the term is normalised, so the fit ends as "
          "an exact one. Set `{0}.normalised = false`, or `{0}.smoothing.floor`",
          key));
    }
  }
  if (type != Fit::Type::robust) {
    found.no_effect(config["stop"]["noise"], problem.stop.noise == 0, "stop.noise",
                    "the fit is not robust");
  }
  if (const double gain = gain_left_in(fit, problem); gain > 10 || gain < 0.1) {
    found.messages.push_back(
        fmt::format("the units of the operator multiply the robust fit by about {:.2g}, so the "
                    "result may {}. Set `fit.balanced = true`, or give `fit.scale`",
                    gain, gain > 1 ? "absorb the outliers" : "ignore the data"));
  }
  if (type == Fit::Type::ball && fit["relative"].flag() &&
      fit["radius"].origin.starts_with("preset ")) {
    found.messages.push_back(fmt::format(
        "the preset assumes noise of {:g}% of the data's norm, and may change the data by that "
        "much. Give the true share with `noise`{}",
        100 * fit["radius"].number(),
        fit["radius"].origin.find("correlation") == std::string::npos
            ? ""
            : ", or use the preset nearest-correlation for the least change"));
  }
  return found.messages;
}

template std::vector<std::string> setting_warnings(const Value&, const Problem<double>&);
template std::vector<std::string> setting_warnings(const Value&, const Problem<Complex>&);

}  // namespace irls
