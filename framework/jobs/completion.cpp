#include "irls/completion.hpp"

#include "config/orders.hpp"
#include "irls/presets.hpp"

namespace irls {
namespace {

Value from_flag(Value value, const char* flag) {
  value.origin = flag;
  return value;
}

}  // namespace

Value completion_config(const std::string& data, const CompletionOptions& options,
                        const Registry& registry, Inputs& inputs) {
  Value config = find_preset(options.preset).config();
  config.erase("field");
  config.member("operator") = Value::Table{{"type", "entries"}, {"data", data}};

  std::vector<OrderKey> keys = order_keys(config, registry);
  std::erase_if(keys, [](const OrderKey& key) {
    return key.on_residual || key.structure != Structure::singular_values;
  });
  if (options.rank && keys.empty()) throw Error("the preset '{}' takes no --rank", options.preset);
  if (!options.rank && !keys.empty()) throw Error("the preset '{}' needs --rank", options.preset);
  if (options.rank && *options.rank < 1)
    throw Error("--rank must be at least 1, not {}", *options.rank);
  for (const OrderKey& order : keys) set_key(config, order.key, from_flag(*options.rank, "--rank"));

  if (options.lambda) {
    if (resolve(config, registry, inputs)["fit"]["type"].text() == "robust") {
      throw Error("the preset '{}' has a robust fit, which takes no --lambda", options.preset);
    }
    config.member("fit") =
        Value::Table{{"type", "penalty"}, {"lambda", from_flag(*options.lambda, "--lambda")}};
  }
  return config;
}

}  // namespace irls
