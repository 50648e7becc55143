#include "irls/completion.hpp"

#include "config/instantiate.hpp"
#include "irls/presets.hpp"
#include "irls/regulariser.hpp"

namespace irls {
namespace {

Value from_flag(Value value, const char* flag) {
  value.origin = flag;
  return value;
}

/// The keys in which a config states the rank.
std::vector<std::string> rank_keys(const Value& config, const Registry& registry, Inputs& inputs) {
  std::vector<std::string> keys;
  const Value resolved = resolve(config, registry, inputs);
  const Value::List& terms = resolved["term"].list();
  for (std::size_t i = 0; i < terms.size(); ++i) {
    const auto regulariser =
        instantiate<Regulariser>(terms[i]["regulariser"], "", registry, inputs);
    if (regulariser->structure() == Structure::singular_values &&
        terms[i]["smoothing"]["order"].is_set()) {
      keys.push_back(fmt::format("term.{}.smoothing.order", i));
    }
  }
  return keys;
}

}  // namespace

Value completion_config(const std::string& data, const CompletionOptions& options,
                        const Registry& registry, Inputs& inputs) {
  Value config = find_preset(options.preset).config();
  config.member("operator") = Value::Table{{"type", "entries"}, {"data", data}};

  const std::vector<std::string> keys = rank_keys(config, registry, inputs);
  if (options.rank && keys.empty()) throw Error("the preset '{}' takes no --rank", options.preset);
  if (!options.rank && !keys.empty()) throw Error("the preset '{}' needs --rank", options.preset);
  if (options.rank && *options.rank < 1)
    throw Error("--rank must be at least 1, not {}", *options.rank);
  for (const std::string& key : keys) set_key(config, key, from_flag(*options.rank, "--rank"));

  if (options.lambda) {
    config.member("fit") =
        Value::Table{{"type", "penalty"}, {"lambda", from_flag(*options.lambda, "--lambda")}};
  }
  return config;
}

}  // namespace irls
