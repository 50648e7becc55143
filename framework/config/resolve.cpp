// The structure of a config.
#include <algorithm>

#include "base/place.hpp"
#include "config/blend.hpp"
#include "config/checker.hpp"
#include "config/instantiate.hpp"
#include "irls/base/suggest.hpp"
#include "irls/plugin/regulariser.hpp"

namespace irls {
namespace {

const Section* find_section(std::string_view name) {
  const auto found = std::ranges::find(config_sections(), name, &Section::name);
  return found == config_sections().end() ? nullptr : &*found;
}

const Value& required(const Value& table, const std::string& key, std::string_view name) {
  if (!table[name].is_set()) reject_at(table, key, fmt::format("the key '{}' is missing", name));
  return table[name];
}

const Value& or_else(const Value& value, const Value& fallback) {
  return value.is_set() ? value : fallback;
}

/// A preset's shortcut stands for that preset's method, so it goes if the user asks for another.
bool outdates_shortcut(const Value& config) {
  const Value& terms = config["term"];
  const auto is_changed = [](const Value& term) {
    const Value& rule = term["smoothing"];
    return has_users_part(term["regulariser"]) || has_users_part(term["weight"]) ||
           has_users_part(rule.get<Value::Table>() ? rule["type"] : rule);
  };
  return config["shortcut"].origin.starts_with("preset ") &&
         !has_users_part(config["shortcut"]["step"]) &&
         (has_users_part(config["step"]) || is_changed(terms) ||
          std::ranges::any_of(terms.list(), is_changed));
}

bool has_penalty_fit(const Value& set) {
  return long_form(or_else(set["fit"], "exact"), "fit")["type"].text() == "penalty" ||
         (set["measurements"].get<Value::Table>() && has_penalty_fit(set["measurements"])) ||
         std::ranges::any_of(set["measurements"].list(), has_penalty_fit);
}

/// Where δ also weighs a robust fit against other terms, it must not run ahead of the residual.
Value default_rule(const Regulariser& regulariser, bool on_residual, bool balances_terms) {
  if (std::string own = regulariser.default_smoothing(); !own.empty()) return own;
  if (balances_terms) return Value::Table{{"type", "quantile"}, {"gamma", 4.0}};
  if (on_residual) return "residual-range";
  return regulariser.has_kink() ? "rho" : "decay";
}

/// Whether nothing in the config says how a robust fit is to be weighed against the terms.
bool leaves_balance_open(const Value& fit, const Value& terms) {
  const auto is_open = [](const Value& term) {
    const bool* normalised = term["normalised"].get<bool>();
    return !term["scale"].is_set() && (!normalised || *normalised);
  };
  return terms.is_set() && !fit["smoothing"].is_set() && is_open(fit) && is_open(terms) &&
         std::ranges::all_of(terms.list(), is_open);
}

class Resolver {
 public:
  Resolver(const Registry& registry, Inputs& inputs)
      : registry_(registry), inputs_(inputs), check_(registry, inputs) {}

  Value config(const Value& node) const {
    if (node["blend"].is_set()) return blend(node);
    Value result = check_.parameters(
        node, "", find_section("")->parameters,
        {"operator", "term", "constraint", "fit", "step", "stop", "read", "preprocess", "clip",
         "search", "shortcut", "measurements", "arrange", "tiles"});
    result.member("operator") = measurement_operator(required(node, "", "operator"), "operator");
    add_list(result, node, "term", [&, &whole = node](const Value& item, const std::string& key) {
      return term(item, key, whole);
    });
    add_list(result, node, "constraint", [&](const Value& item, const std::string& key) {
      return check_.plugin(item, key, Kind::constraint);
    });
    result.member("fit") = fit(or_else(node["fit"], "exact"), "fit", node);
    add_list(result, node, "measurements",
             [&, &whole = node](const Value& item, const std::string& key) {
               return further_set(item, key, whole);
             });
    result.member("step") = step(or_else(node["step"], "auto"));
    if (node["shortcut"].is_set() && !outdates_shortcut(node))
      result.member("shortcut") = shortcut(node["shortcut"]);
    for (const char* name : {"stop", "read", "preprocess", "clip", "arrange"}) {
      Value table = check_.parameters(node[name], name, find_section(name)->parameters);
      if (!table.table().empty()) result.member(name) = std::move(table);
    }
    for (const char* name : {"search", "tiles"}) {
      if (node[name].is_set())
        result.member(name) = check_.parameters(node[name], name, find_section(name)->parameters);
    }
    inputs_.set_options(read_options(result["read"]));
    return result;
  }

 private:
  /// A single table stands for a list of one.
  static void add_list(Value& result, const Value& node, const std::string& name,
                       const auto& resolve_item) {
    const Value& given = node[name];
    const bool single = given.is_set() && !given.get<Value::List>();
    Value::List items;
    for (const Value& item : single ? Value::List(1, given) : given.list()) {
      items.push_back(resolve_item(item, join_key(name, std::to_string(items.size()))));
    }
    if (!items.empty()) result.member(name) = std::move(items);
  }

  Value blend(const Value& node) const {
    check_.parameters(node, "", find_section("")->parameters,
                      {"operator", "read", "clip", "blend"});
    Value result;
    add_list(result, node, "blend", [&, &whole = node](const Value& item, const std::string& key) {
      if (!item.get<Value::Table>()) reject_at(item, key, "must be a table");
      Value share = Value::Table{};
      if (item["share"].is_set()) share.member("share") = item["share"];
      Value member = check_.parameters(share, key, find_section("blend")->parameters);
      for (const char* name : {"blend", "operator", "read", "clip"}) {
        if (item[name].is_set())
          reject_at(item[name], key, fmt::format("cannot have '{}' of its own", name));
      }
      const Value resolved = config(blend_member(whole, expand_preset(item)));
      for (const auto& [name, value] : resolved.table())
        (is_shared_by_blend(name) ? result : member).member(name) = value;
      return member;
    });
    if (!result.is_set()) reject_at(node["blend"], "blend", "is empty");
    return result;
  }

  Value measurement_operator(const Value& node, const std::string& key) const {
    Value own = long_form(node, key);
    const Value unknown = own["unknown"];
    Value chain;
    add_list(chain, own, "after", [&](const Value& item, const std::string& place) {
      return check_.plugin(item, join_key(key, place), Kind::transform);
    });
    if (own["after"].is_set()) {
      own.erase("after");
      own.erase("unknown");
    }
    Value result = check_.plugin(own, key, Kind::measurement_operator);
    if (!chain.is_set()) return result;
    result.member("after") = chain["after"];
    if (unknown.is_set())
      result.member("unknown") = check_.parameters(unknown, key + ".unknown",
                                                   find_section("operator.unknown")->parameters);
    return result;
  }

  Value further_set(const Value& node, const std::string& key, const Value& whole) const {
    Value result = check_.parameters(node, key, {}, {"operator", "fit"});
    result.member("operator") =
        measurement_operator(required(node, key, "operator"), key + ".operator");
    result.member("fit") = fit(or_else(node["fit"], "exact"), key + ".fit", whole);
    const std::string& type = result["fit"]["type"].text();
    if (type == "penalty") required(result["fit"], key + ".fit", "lambda");
    if (type == "learned") reject_at(node["fit"], key + ".fit", "only the main fit can be learned");
    return result;
  }

  /// `whole` is the config. `fit_type` is set if the term is the robust fit.
  Value term(const Value& node, const std::string& key, const Value& whole,
             const Value& fit_type = {}) const {
    std::vector<std::string> plugins{"regulariser", "weight", "smoothing"};
    plugins.emplace_back(fit_type.is_set() ? "type" : "transform");
    std::vector<Parameter> declared = find_section("term")->parameters;
    if (fit_type.is_set()) declared.push_back(find_section("fit.robust")->parameters.front());
    Value options = check_.parameters(node, key, declared, plugins);
    if (fit_type.is_set() && !node["balanced"].is_set() && leaves_balance_open(node, whole["term"]))
      options.member("balanced") = true;
    Value result;
    if (fit_type.is_set()) result.member("type") = fit_type;
    const auto add = [&](const std::string& name, const Value& value, Kind kind) {
      result.member(name) = check_.plugin(value, join_key(key, name), kind);
    };
    if (node["transform"].is_set()) add("transform", node["transform"], Kind::transform);
    add("regulariser", required(node, key, "regulariser"), Kind::regulariser);
    const auto regulariser = instantiate<Regulariser>(
        result["regulariser"], join_key(key, "regulariser"), registry_, inputs_);
    add("weight", or_else(node["weight"], regulariser->default_weight()), Kind::weight);
    const bool balances =
        fit_type.is_set() && whole["term"].is_set() && options["normalised"].flag();
    add("smoothing",
        or_else(node["smoothing"], default_rule(*regulariser, fit_type.is_set(), balances)),
        Kind::smoothing);
    // A normalised term fades as ε falls, and λ with it.
    if (!node["smoothing"].is_set() && !node["normalised"].is_set() && !regulariser->has_kink() &&
        has_penalty_fit(whole))
      options.member("normalised") = false;
    for (const auto& [name, value] : options.table()) result.member(name) = value;
    result.origin = node.origin;
    return result;
  }

  /// Its `sigma` is a number or a path, which no one parameter can be.
  Value fit(const Value& node, const std::string& key, const Value& whole) const {
    Value table = long_form(node, key);
    const Value sigma = table["sigma"];
    table.erase("sigma");
    Value result = fit_without_sigma(table, key, whole);
    if (!sigma.is_set()) return result;
    Parameter declared = find_section("fit")->parameters.front();
    if (is_number(sigma)) declared = {.name = "sigma", .range = Range::above(0)};
    result.member("sigma") =
        check_.parameters(Value::Table{{"sigma", sigma}}, key, {declared})["sigma"];
    return result;
  }

  Value fit_without_sigma(const Value& table, const std::string& key, const Value& whole) const {
    const std::string& type = table["type"].text();
    if (type == "robust") return term(table, key, whole, table["type"]);
    if (const Section* section = find_section("fit." + type)) {
      return check_.parameters(table, key, section->parameters, {"type"});
    }
    std::vector<std::string> types;
    for (const Section& section : config_sections()) {
      if (section.name.starts_with("fit.")) types.push_back(section.name.substr(4));
    }
    reject_at(table["type"], key, unknown_name("fit", type, types));
  }

  Value step(const Value& node) const {
    const Value table = long_form(node, "step");
    return table["type"].text() == "auto" ? check_.parameters(table, "step", {}, {"type"})
                                          : check_.plugin(table, "step", Kind::step);
  }

  Value shortcut(const Value& node) const {
    Value result =
        check_.parameters(node, "shortcut", find_section("shortcut")->parameters, {"step"});
    result.member("step") =
        check_.plugin(required(node, "shortcut", "step"), "shortcut.step", Kind::step);
    return result;
  }

  const Registry& registry_;
  Inputs& inputs_;
  Checker check_;
};

}  // namespace

Value read_config(const std::filesystem::path& path) {
  return parse_config(read_text(path), path.string(), path.parent_path());
}

Value resolve(const Value& config, const Registry& registry, Inputs& inputs) {
  return Resolver(registry, inputs).config(expand_preset(config));
}

}  // namespace irls
