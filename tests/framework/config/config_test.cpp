#include "irls/config/config.hpp"

#include "irls/config/presets.hpp"
#include "support/checks.hpp"
#include "support/scratch.hpp"

using namespace irls;
using namespace irls::test;

namespace {

constexpr std::string_view valid = R"([operator]
type = "entries"
data = "x.csv"

[[term]]
regulariser = "log-det"
smoothing = { type = "order", order = 5 }
)";

Value resolved(const Value& config) {
  static const Registry registry = Registry::standard();
  Inputs inputs;
  return resolve(config, registry, inputs);
}

Value with(std::initializer_list<const char*> settings) {
  Value config = parse_config(valid, "c.toml", "/data");
  for (const char* setting : settings) apply_setting(config, setting);
  return resolved(config);
}

std::string error_in(const std::string& text) {
  return error_of([&] { resolved(parse_config(text, "c.toml")); });
}

std::string error_with(const std::string& setting) {
  return error_of([&] { with({setting.c_str()}); });
}

}  // namespace

BOOST_AUTO_TEST_CASE(resolving_fills_in_defaults_and_paths) {
  const Value config = with({});
  BOOST_TEST(config["operator"]["data"].text() == "/data/x.csv");
  BOOST_TEST(config["term"].list().at(0)["weight"]["type"].text() == "harmonic");
  BOOST_TEST(config["term"].list().at(0)["smoothing"]["gamma"].number() == 1);
  BOOST_TEST(config["fit"]["type"].text() == "exact");
  BOOST_TEST(config["stop"]["tolerance"].number() == 1e-10);
}

BOOST_AUTO_TEST_CASE(a_printed_config_resolves_to_itself) {
  std::vector<Value> configs{
      with({"operator.data=a \"b\" \\ é.csv", "stop.tolerance=0.30000000000000004"})};
  for (const Preset& preset : all_presets()) configs.push_back(resolved(preset.config()));
  BOOST_TEST(configs.size() > 7U);
  for (const Value& config : configs) {
    BOOST_TEST(to_toml(resolved(parse_config(to_toml(config)))) == to_toml(config));
  }
}

BOOST_AUTO_TEST_CASE(settings_reach_into_lists_and_short_forms) {
  const Value config = with({"term.regulariser=schatten", "term[0].regulariser.p=0.5",
                             "term.0.smoothing.type=decay", "stop.max_iterations=1e3"});
  const Value& term = config["term"].list().at(0);
  BOOST_TEST(term["regulariser"]["p"].number() == 0.5);
  BOOST_TEST(term["smoothing"]["factor"].number() == 0.9);
  BOOST_TEST(config["stop"]["max_iterations"].integer() == 1000);
  check_mentions(error_with("term.3.scale=2"), {"term.3.scale", "1 items"});
  check_mentions(error_with("seed"), {"key=value"});
}

BOOST_AUTO_TEST_CASE(a_config_changes_its_preset_key_by_key) {
  const Value config = resolved(parse_config(R"(
    preset = "sparse-low-rank"
    operator.matrix = "B.npy"
    term = [{ smoothing.order = 2 }, { smoothing = "decay" }])",
                                             "c.toml", "/data"));
  BOOST_TEST(config["operator"]["matrix"].text() == "/data/B.npy");
  BOOST_TEST(config["operator"]["measurements"].text() == "/data/y.npy");
  BOOST_TEST(config["term"].list().at(0)["smoothing"]["order"].integer() == 2);
  BOOST_TEST(config["term"].list().at(0)["weight"]["type"].text() == "geometric");
  BOOST_TEST(!config["term"].list().at(1)["smoothing"]["order"].is_set());
  check_mentions(error_in("preset = 'girl'"), {"c.toml:1", "'girls'?"});
}

BOOST_AUTO_TEST_CASE(a_misspelling_gets_the_place_and_the_nearest_name) {
  const std::string text(valid);
  check_mentions(error_in(text + "wieght = 'left'"),
                 {"c.toml:8", "term.0", "Did you mean 'weight'?"});
  check_mentions(error_in(text + "weight = 'harmonc'"), {"c.toml:8", "'harmonic'?", "Looked in"});
  check_mentions(error_in(text + "[stop]\ntolerence = 1"), {"c.toml:9", "'tolerance'?"});
  check_mentions(error_with("fit=penalti"), {"'penalty'?"});
  check_mentions(error_with("term.svd=ful"), {"'full'?"});
}

BOOST_AUTO_TEST_CASE(a_bad_value_names_itself_and_the_rule) {
  check_mentions(error_with("term.smoothing.order=2.5"),
                 {"term.0.smoothing.order", "integer", "2.5"});
  check_mentions(error_with("term.smoothing.order='5'"), {"integer", "\"5\""});
  check_mentions(error_with("term.scale=0"), {"above 0"});
  check_mentions(error_with("stop.tolerance=nan"), {"stop.tolerance", "nan"});
  check_mentions(error_with("fit=ball"), {"'radius' is missing"});
  check_mentions(error_with("term.weight=3"), {"a name or a table"});
  check_mentions(error_in(""), {"'operator' is missing"});
}

BOOST_AUTO_TEST_CASE(malformed_toml_is_an_error_with_its_line) {
  for (const std::string bad : {"[&", "[[", "[[&", "a = ", "a = {", "a = 1\na = 2", "a = [1,"}) {
    check_mentions(error_in("\n" + bad), {"c.toml:", "not valid TOML"});
  }
}

BOOST_AUTO_TEST_CASE(deep_nesting_is_refused) {
  std::string key = "a";
  for (int part = 0; part < 100'000; ++part) key += ".\"a\"";
  for (const std::string before : {"", R"(x = { s = """a"b""", )", "x = { s = '''a'''', "})
    check_mentions(error_in("seed = 1\n" + before + key + " = 1"),
                   {"c.toml:2", "more than 16 parts"});
  check_mentions(error_with(key + "=1"), {"more than 16 parts"});
  check_mentions(error_in("a = " + std::string(100'000, '[')), {"c.toml:1", "nested"});
  const std::string dots(40, '.');
  BOOST_TEST(parse_config("a = '''\n" + dots + "'''")["a"].text() == dots);
}

BOOST_AUTO_TEST_CASE(a_single_table_and_a_list_of_one_take_the_same_keys) {
  Value config =
      parse_config("term.scale = 1\nconstraint = [{ type = 'spectral-bound', bound = 2 }]");
  apply_setting(config, "term.0.scale=2");
  apply_setting(config, "constraint.type=psd");
  BOOST_TEST(inline_toml(config) == R"({ term = { scale = 2 }, constraint = [{ type = "psd" }] })");
}
