// Setting an operator up once for many solves.
#pragma once

#include <map>
#include <mutex>

#include "config/instantiate.hpp"
#include "irls/base/toml.hpp"
#include "irls/kit/operator_parts.hpp"
#include "kit/derived_operators.hpp"

namespace irls {

/// The last linear operator that was made at each key of a config, and the steps that were chosen.
/// Threads may share it.
class KeptOperators {
 public:
  /// As instantiate().
  template <Scalar S>
  std::shared_ptr<const Operator<S>> get(const Value& table, const std::string& key,
                                         const Registry& registry, Inputs& inputs,
                                         const Axes& axes) {
    Kept now = sources_of(table, registry, inputs);
    now.axes = axes;
    const Kept last = locked([&] { return kept_[key]; });
    const auto op = std::dynamic_pointer_cast<const LinearOperator<S>>(last.op);
    const auto given = [&]() -> Vector<S> {
      return matrix_parameter<S>(Parameters(table, key, inputs), "measurements").reshaped();
    };
    if (op && now.table == last.table && now.files == last.files && now.axes == last.axes) {
      if (now.measurements == last.measurements) return op;
      if (last.takes_them_as_given && now.measurements->shape == last.measurements->shape)
        return with_measurements<S>(op, given());
    }
    auto fresh = instantiate<Operator<S>, S>(table, key, registry, inputs, axes);
    now.op = fresh;
    now.takes_them_as_given = now.measurements && now.measurements->shape.size() <= 2 &&
                              now.measurements->values.size() == fresh->size() &&
                              given() == fresh->measurements();
    locked([&] { std::swap(kept_[key], now); });
    return fresh;
  }

  /// The step that `auto` chose for a config that differs at most in its data and its λ, or empty.
  std::string step_for(const Value& config) {
    return locked([&] { return steps_[outline_of(config)]; });
  }
  void keep_step(const Value& config, const std::string& name) {
    locked([&] { steps_[outline_of(config)] = name; });
  }

 private:
  struct Kept {
    std::string table;
    /// Data is known by its address, which stays its own for as long as it is held here.
    std::vector<std::shared_ptr<const void>> files;
    std::shared_ptr<const Array> measurements;
    std::shared_ptr<const Component> op;
    bool takes_them_as_given = false;
    Axes axes;
  };

  static std::string outline_of(Value config) {
    if (config["fit"]["lambda"].is_set())
      config.member("fit").member("lambda") = config["fit"]["lambda"].number() > 0;
    return inline_toml(config);
  }

  static Kept sources_of(const Value& table, const Registry& registry, Inputs& inputs) {
    using Type = Parameter::Type;
    Kept sources{inline_toml(table)};
    for (const Parameter& one :
         registry.find(Kind::measurement_operator, table["type"].text()).parameters) {
      const auto* path = table[one.name].get<std::string>();
      if (path && one.type == Type::array && one.name == "measurements") {
        sources.measurements = inputs.array(*path);
      } else if (path && one.type == Type::array) {
        sources.files.push_back(inputs.array(*path));
      } else if (path && one.type == Type::sparse) {
        sources.files.push_back(inputs.sparse(*path));
      } else if (path && (one.type == Type::entries || one.type == Type::table)) {
        sources.files.push_back(
            (one.type == Type::entries ? inputs.matrix(*path) : inputs.table(*path)).observed);
      }
    }
    return sources;
  }

  template <class Work>
  std::invoke_result_t<Work> locked(const Work& work) {
    const std::lock_guard lock(mutex_);
    return work();
  }

  std::mutex mutex_;
  std::map<std::string, Kept> kept_;
  std::map<std::string, std::string> steps_;
};

}  // namespace irls
