#include "irls/plugin/registry.hpp"
#include "support/checks.hpp"
#include "support/driver.hpp"

using namespace irls;
using namespace irls::test;
namespace fs = std::filesystem;

namespace {

fs::path fixture(const std::string& name) { return fs::path(IRLS_FIXTURE_DIR) / (name + ".so"); }

}  // namespace

BOOST_AUTO_TEST_CASE(a_faulty_library_is_named_and_adds_nothing) {
  for (const auto& [name, cause] : {std::pair{"not_a_plugin", "not a plugin"},
                                    {"other_abi", "ABI version"},
                                    {"other_alignment", "EIGEN_MAX_ALIGN_BYTES=16"},
                                    {"repeats_a_name", "already a smoothing named 'order'"},
                                    {"throws", "out of order"}}) {
    Registry registry = Registry::standard();
    const fs::path library = fixture(name);
    check_mentions(error_of([&] { registry.load_library(library); }), {library.string(), cause});
    check_mentions(error_of([&] { registry.named("halve"); }), {"unknown plugin"});
    BOOST_TEST(registry.find(Kind::smoothing, "order").parameters.size() == 4U);
  }
}

BOOST_AUTO_TEST_CASE(a_missing_library_costs_only_its_own_plugin) {
  const Scratch scratch;
  fs::copy(resource_folder() / "plugins", scratch.folder());
  fs::remove(scratch.path("geometric.so"));
  scratch.write("broken.so", "not a library");
  Registry registry;
  registry.load_folder(scratch.folder());
  check_mentions(
      error_of([&] { registry.find(Kind::weight, "geometric"); }),
      {"'geometric'", "harmonic", "Looked in: " + scratch.folder().string(), "broken.so"});
  BOOST_TEST(registry.of_kind(Kind::weight).size() + 1 ==
             Registry::standard().of_kind(Kind::weight).size());
}

BOOST_AUTO_TEST_CASE(plugins_load_only_from_folders_that_the_user_names) {
  const Shell shell;
  fs::copy(fixture("sound"), shell.folder());
  BOOST_TEST(shell.irls("plugins halve").code == 2);
  BOOST_TEST(shell.irls("plugins halve", "IRLS_PLUGIN_PATH=:").code == 2);
  BOOST_TEST(shell.irls("plugins halve", "IRLS_PLUGIN_PATH=$PWD").code == 0);
  check_mentions(shell.irls("plugins halve --plugin-dir .").out, {"ε halves."});
  check_mentions(shell.irls("plugins --plugin-dir nowhere").err, {"nowhere", "no such"});
}
