// The structure of a config.
#include <algorithm>

#include "base/place.hpp"
#include "config/blend.hpp"
#include "config/checker.hpp"
#include "config/components.hpp"
#include "config/compose_loss.hpp"
#include "config/instantiate.hpp"
#include "config/term_defaults.hpp"
#include "irls/base/suggest.hpp"
#include "irls/plugin/step.hpp"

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

/// A single table stands for a list of one.
Value::List items_of(const Value& node) {
  return node.is_set() && !node.get<Value::List>() ? Value::List(1, node) : node.list();
}

/// The step, and each term's regulariser, weight and kind of rule, of a resolved config.
std::string method_of(const Value& config) {
  std::string text = inline_toml(config["step"]);
  for (const Value& term : config["term"].list()) {
    text += inline_toml(term["regulariser"]) + inline_toml(term["weight"]) +
            term["smoothing"]["type"].text();
  }
  return text;
}

/// Entries with a symmetry measure one triangle, which leaves the other free unless X is Hermitian.
void mirror_unless_tied(Value& config) {
  Value& op = config.member("operator");
  const auto ties = [](const Value& constraint) { return constraint["type"].text() == "psd"; };
  if (op["type"].text() == "entries" && op["symmetry"].is_set() &&
      op["symmetry"].text() != "none" && !op["mirror"].is_set() &&
      std::ranges::none_of(config["constraint"].list(), ties))
    op.member("mirror") = true;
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
         "search", "shortcut", "measurements", "arrange", "tiles", "attempt", "check"});
    result.member("operator") = measurement_operator(required(node, "", "operator"), "operator");
    const Value own_step = step(or_else(node["step"], "auto"), "step");
    Value whole = node;
    complete_terms(whole, own_step);
    const TermSetting setting = setting_of(whole);
    add_list(result, whole, "term",
             [&](const Value& item, const std::string& key) { return term(item, key, setting); });
    add_list(result, node, "constraint", [&](const Value& item, const std::string& key) {
      return constraint(item, key, !component_names(result).empty());
    });
    mirror_unless_tied(result);
    result.member("fit") = fit(or_else(node["fit"], "exact"), "fit", setting, result["term"]);
    add_list(result, node, "measurements", [&](const Value& item, const std::string& key) {
      return further_set(item, key, setting, result["term"]);
    });
    result.member("step") = own_step;
    if (node["shortcut"].is_set()) add_shortcut(node["shortcut"], result);
    for (const char* name : {"stop", "read", "preprocess", "clip", "arrange"}) {
      Value table = check_.parameters(node[name], name, find_section(name)->parameters);
      if (!table.table().empty()) result.member(name) = std::move(table);
    }
    for (const char* name : {"search", "tiles"}) {
      if (node[name].is_set())
        result.member(name) = check_.parameters(node[name], name, find_section(name)->parameters);
    }
    add_attempts(node, result);
    require_sound_components(result);
    inputs_.set_options(read_options(result["read"]));
    return result;
  }

 private:
  static void add_list(Value& result, const Value& node, const std::string& name,
                       const auto& resolve_item) {
    Value::List items;
    for (const Value& item : items_of(node[name])) {
      items.push_back(resolve_item(item, join_key(name, std::to_string(items.size()))));
    }
    if (!items.empty()) result.member(name) = std::move(items);
  }

  Value blend(const Value& node) const {
    check_.parameters(node, "", find_section("")->parameters,
                      {"operator", "read", "clip", "blend", "tiles"});
    for (const char* name : {"start", "root"}) {
      if (node[name].is_set()) reject_at(node[name], name, "does not go with `blend`");
    }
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
    const auto is_idle = [](const Value& member) { return member["share"].number() == 0; };
    if (std::ranges::all_of(result["blend"].list(), is_idle))
      reject_at(node["blend"], "blend", "needs a share above 0");
    if (node["tiles"].is_set())
      result.member("tiles") =
          check_.parameters(node["tiles"], "tiles", find_section("tiles")->parameters);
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

  Value constraint(Value node, const std::string& key, bool has_components) const {
    const Value component = node["component"];
    if (!has_components || !component.is_set()) return check_.plugin(node, key, Kind::constraint);
    if (!component.get<std::string>()) reject_at(component, key + ".component", "must be a name");
    node.erase("component");
    Value result = check_.plugin(node, key, Kind::constraint);
    result.member("component") = component;
    return result;
  }

  Value further_set(const Value& node, const std::string& key, const TermSetting& setting,
                    const Value& terms) const {
    Value result = check_.parameters(node, key, {}, {"operator", "fit"});
    result.member("operator") =
        measurement_operator(required(node, key, "operator"), key + ".operator");
    result.member("fit") = fit(or_else(node["fit"], "exact"), key + ".fit", setting, terms);
    const std::string& type = result["fit"]["type"].text();
    if (type == "penalty") required(result["fit"], key + ".fit", "lambda");
    if (type == "learned") reject_at(node["fit"], key + ".fit", "only the main fit can be learned");
    if (names_a_loss(type)) reject_at(node["fit"], key + ".fit", "only the main fit can be a loss");
    return result;
  }

  std::shared_ptr<const Regulariser> regulariser_of(const Value& term,
                                                    const std::string& key) const {
    const std::string place = join_key(key, "regulariser");
    return instantiate<Regulariser>(
        check_.plugin(required(term, key, "regulariser"), place, Kind::regulariser), place,
        registry_, inputs_);
  }

  /// A step with its own objective needs no regulariser, and takes only ε from its term.
  void complete_terms(Value& config, const Value& step) const {
    Value::List terms = items_of(config["term"]);
    const auto lacks_one = [](const Value& term) {
      return term.get<Value::Table>() && !term["regulariser"].is_set();
    };
    if ((!terms.empty() && std::ranges::none_of(terms, lacks_one)) || !needs_no_regulariser(step))
      return;
    if (terms.empty()) terms.emplace_back(Value::Table{});
    for (Value& term : terms) {
      if (lacks_one(term)) term.member("regulariser") = "log-det";
    }
    config.member("term") = std::move(terms);
  }

  bool needs_no_regulariser(const Value& step) const {
    if (step["type"].text() == "auto") return false;
    const Plugin& plugin = registry_.find(Kind::step, step["type"].text());
    const auto names_a_file = [&](const Parameter& parameter) {
      return parameter.type >= Parameter::Type::array &&
             parameter.type != Parameter::Type::integers && step[parameter.name].is_set();
    };
    if (!plugin.make_real || std::ranges::any_of(plugin.parameters, names_a_file)) return false;
    const auto solver = instantiate<Step<double>>(step, "step", registry_, inputs_);
    return guarded(solver->label, [&] {
      return std::ranges::count(solver->ignored_keys(solver->solves(Fit::Type::exact, Limit::none)),
                                "regulariser") > 0;
    });
  }

  TermSetting setting_of(const Value& config) const {
    TermSetting setting{.is_convex = true};
    Index count = 0;
    const auto add = [&](const Value& term, const std::string& key) {
      // A key that is misspelt is named when the term is resolved.
      if (!term["regulariser"].is_set()) return;
      const auto regulariser = regulariser_of(term, key);
      const bool is_cut = term["extra_rank"].is_set() && regulariser->flat_below_epsilon() &&
                          regulariser->structure() == Structure::singular_values;
      setting.is_convex &=
          !is_cut && guarded(regulariser->label, [&] { return regulariser->is_convex(); });
      ++count;
    };
    const auto add_fit = [&](const Value& set, const std::string& key) {
      const std::string type = long_form(or_else(set["fit"], "exact"), key)["type"].text();
      setting.has_penalty_fit |= type == "penalty" || names_a_loss(type);
      if (type == "robust") add(set["fit"], key);
    };
    for (const Value& term : items_of(config["term"])) add(term, fmt::format("term.{}", count));
    setting.has_terms = count > 0;
    add_fit(config, "fit");
    Index number = 0;
    for (const Value& set : items_of(config["measurements"]))
      add_fit(set, fmt::format("measurements.{}.fit", number++));
    setting.has_several = count > 1;
    return setting;
  }

  /// `terms` is set if the term is a robust fit, and has the resolved terms on X.
  Value term(const Value& node, const std::string& key, const TermSetting& setting,
             const Value* terms = nullptr) const {
    std::vector<std::string> plugins{"regulariser", "weight", "smoothing"};
    plugins.emplace_back(terms ? "type" : "transform");
    std::vector<Parameter> declared = find_section("term")->parameters;
    if (terms) {
      declared.push_back(find_section("fit.robust")->parameters.front());
      std::erase_if(declared,
                    [](const Parameter& one) { return one.or_number || one.name == "component"; });
    }
    // It is optional, as its default depends on the rest. This keeps its place among the keys.
    std::ranges::find(declared, "normalised", &Parameter::name)->fallback = true;
    Value options = check_.parameters(node, key, declared, plugins);
    Value result;
    if (terms) result.member("type") = node["type"];
    const auto resolved = [&](const std::string& name, const Value& value, Kind kind) {
      return check_.plugin(value, join_key(key, name), kind);
    };
    if (node["transform"].get<Value::List>()) {
      add_list(result, node, "transform", [&](const Value& item, const std::string& place) {
        return resolved(place, item, Kind::transform);
      });
    } else if (node["transform"].is_set()) {
      result.member("transform") = resolved("transform", node["transform"], Kind::transform);
    }
    const auto regulariser = regulariser_of(node, key);
    result.member("regulariser") = resolved("regulariser", node["regulariser"], Kind::regulariser);
    result.member("weight") =
        resolved("weight", or_else(node["weight"], regulariser->default_weight()), Kind::weight);

    const auto usual_rule = [&](bool normalised) {
      return resolved("smoothing", default_rule(*regulariser, terms, normalised, setting),
                      Kind::smoothing);
    };
    Value rule;
    if (node["smoothing"].is_set())
      rule = resolved("smoothing", node["smoothing"], Kind::smoothing);
    if (!node["normalised"].is_set()) {
      const bool is_floorless =
          !rule.is_set() || (rule["type"].text() == usual_rule(false)["type"].text() &&
                             !(is_number(rule["floor"]) && rule["floor"].number() > 0));
      options.member("normalised") = is_normalised_by_default(*regulariser, is_floorless, setting);
    }
    if (!rule.is_set()) rule = usual_rule(options["normalised"].flag());
    if (terms && !node["balanced"].is_set() && terms->is_set() && leaves_balance_open(options) &&
        std::ranges::all_of(terms->list(), leaves_balance_open) &&
        inline_toml(rule) == inline_toml(usual_rule(true)))
      options.member("balanced") = true;
    result.member("smoothing") = std::move(rule);
    for (const auto& [name, value] : options.table()) result.member(name) = value;
    result.origin = node.origin;
    return result;
  }

  /// Whether a resolved term says nothing of how it is to be weighed.
  static bool leaves_balance_open(const Value& term) {
    return term["scale"].number() == 1 && term["normalised"].flag();
  }

  /// Its `sigma` is a number or a path, which no one parameter can be.
  Value fit(const Value& node, const std::string& key, const TermSetting& setting,
            const Value& terms) const {
    Value table = long_form(node, key);
    const Value sigma = table["sigma"];
    table.erase("sigma");
    Value result = fit_without_sigma(table, key, setting, terms);
    if (!sigma.is_set()) return result;
    Parameter declared = find_section("fit")->parameters.front();
    if (is_number(sigma)) declared = {.name = "sigma", .range = Range::above(0)};
    result.member("sigma") =
        check_.parameters(Value::Table{{"sigma", sigma}}, key, {declared})["sigma"];
    return result;
  }

  Value fit_without_sigma(const Value& table, const std::string& key, const TermSetting& setting,
                          const Value& terms) const {
    const std::string& type = table["type"].text();
    if (type == "robust") return term(table, key, setting, &terms);
    if (type == "penalty" && table["noise"].is_set()) {
      Value result =
          check_.parameters(table, key, find_section("fit.penalty")->parameters, {"type", "noise"});
      result.member("noise") = check_.plugin(table["noise"], key + ".noise", Kind::noise);
      return result;
    }
    if (const Section* section = find_section("fit." + type)) {
      return check_.parameters(table, key, section->parameters, {"type"});
    }
    std::vector<std::string> types;
    for (const Section& section : config_sections()) {
      if (section.name.starts_with("fit.")) types.push_back(section.name.substr(4));
    }
    for (const Plugin* plugin : registry_.of_kind(Kind::loss)) {
      if (plugin->name == type) return loss(table, key, *plugin);
      types.push_back(plugin->name);
    }
    reject_at(table["type"], key, unknown_name("fit", type, types));
  }

  /// The plugin's parameters stand beside the keys that every loss has.
  Value loss(const Value& table, const std::string& key, const Plugin& plugin) const {
    std::vector<Parameter> declared = plugin.parameters;
    std::ranges::copy(find_section("fit, for a loss")->parameters, std::back_inserter(declared));
    Value own = table;
    Value numbers = Value::Table{};
    for (const char* name : {"trials", "offset"}) {
      if (!is_number(table[name])) continue;
      numbers.member(name) =
          check_.parameters(Value::Table{{name, table[name]}}, key, {{.name = name}})[name];
      own.erase(name);
    }
    Value result = check_.parameters(own, key, declared, {"type", "noise"});
    for (const auto& [name, value] : numbers.table()) result.member(name) = value;
    if (table["noise"].is_set())
      result.member("noise") = check_.plugin(table["noise"], key + ".noise", Kind::noise);
    return result;
  }

  Value step(const Value& node, const std::string& key) const {
    const Value table = long_form(node, key);
    return table["type"].text() == "auto" ? check_.parameters(table, key, {}, {"type"})
                                          : check_.plugin(table, key, Kind::step);
  }

  /// One that stands for a preset's method is left out of a config that has another.
  void add_shortcut(const Value& node, Value& config) const {
    Value table =
        check_.parameters(node, "shortcut", find_section("shortcut")->parameters, {"step"});
    table.member("step") =
        check_.plugin(required(node, "shortcut", "step"), "shortcut.step", Kind::step);
    if (const Value name = table["stands_for"]; name.is_set() && !name.text().empty()) {
      Value other = expand_preset(Value::Table{{"preset", name}});
      other.erase("shortcut");
      Inputs none;
      if (method_of(Resolver(registry_, none).config(other)) != method_of(config)) {
        table.member("patience") = 0;
        // It is kept only so that whoever changed it can be told.
        if (has_users_part(node)) config.member("shortcut") = std::move(table);
        return;
      }
    }
    table.erase("stands_for");
    config.member("shortcut") = std::move(table);
  }

  void add_attempts(const Value& node, Value& config) const {
    add_list(config, node, "attempt", [&](const Value& item, const std::string& key) {
      Value table = check_.parameters(item, key, find_section("attempt")->parameters, {"step"});
      if (item["step"].is_set()) table.member("step") = step(item["step"], key + ".step");
      return table;
    });
    if (node["attempt"].is_set() && !config["attempt"].is_set())
      reject_at(node["attempt"], "attempt", "is empty");
    if (node["attempt"].is_set() && node["search"].is_set())
      reject_at(node["search"], "search",
                "is short for an attempt, so it does not go with `attempt`");
    if (node["check"].is_set()) config.member("check") = Value::List();
    add_list(config, node, "check", [&](const Value& item, const std::string& key) {
      return check_.plugin(item, key, Kind::check);
    });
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
