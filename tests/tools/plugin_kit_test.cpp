#include "irls/io/files.hpp"
#include "irls/plugin/registry.hpp"
#include "support/checks.hpp"
#include "support/driver.hpp"

using namespace irls;
using namespace irls::test;
namespace fs = std::filesystem;

namespace {

const std::string broken = IRLS_FIXTURE_DIR "/breaks_contracts.so";

}  // namespace

BOOST_FIXTURE_TEST_SUITE(plugin_kit, Shell)

BOOST_AUTO_TEST_CASE(every_shipped_plugin_passes_its_checks) {
  write("points.csv", "x,y\n1,2\n2,3\n3,5\n");
  write("two.csv", "1\n2\n");
  write("apart.csv", "0,1.5,2\n1.5,0,\n2,1,0\n");
  write("rows.csv", "1,0,2,0,1,0,0,3,1,0,0,0,1,0,2,1\n0,1,1,0,0,2,0,0,1,1,0,4,0,0,1,0\n");
  std::map<std::string, std::string> settings{{"formula",
                                               " --set data=points.csv --set response=y --set "
                                               "'model=a*exp(b*x)' --set 'start={a=1,b=0.5}' --set "
                                               "matrix=rows.csv --set measurements=two.csv"},
                                              {"distances", " --set data=apart.csv"},
                                              {"partial-fourier", " --set rows=4"},
                                              {"tucker", " --set ranks=2"},
                                              {"unfold", " --set axis=1"},
                                              {"linear", " --set high=0.5 --set matrix=rows.csv"}};
  int count = 0;
  for (const auto& file : fs::directory_iterator(resource_folder() / "plugins")) {
    const std::string given = settings[file.path().stem()];
    const Outcome outcome = irls("check " + file.path().string() + given);
    BOOST_TEST(outcome.code == 0, outcome.out << outcome.err);
    check_mentions(outcome.out, {"  ok  "});
    ++count;
  }
  BOOST_TEST(count >= 46);
}

BOOST_AUTO_TEST_CASE(broken_contracts_fail) {
  const Outcome outcome = irls("check " + broken);
  BOOST_TEST(outcome.code == 1);
  check_mentions(outcome.out, {"FAIL  adjoint", "FAIL  weight against the penalty's derivative",
                               "FAIL  majorization: with regulariser", "FAIL  ε never rises",
                               "FAIL  runs: the plugin threw: out of order"});
  check_mentions(irls("check " IRLS_FIXTURE_DIR "/other_abi.so").err,
                 {"other_abi.so", "ABI version"});
}

BOOST_AUTO_TEST_CASE(a_plugin_that_misbehaves_in_a_solve_is_named) {
  write("t.csv", "1,2,\n2,4,6\n3,,9\n");
  fs::copy(broken, folder());
  const std::string command =
      "complete t.csv --rank 1 --plugin-dir . --json --set term.regulariser=";
  check_mentions(irls(command + "nan-weight").err,
                 {"regulariser 'nan-weight' returned values that are not finite"});
  check_mentions(irls(command + "throwing").err, {"regulariser 'throwing' threw: out of order"});
  BOOST_TEST(irls(command + "throwing").code != 0);
  BOOST_TEST(irls(command + "log-det").code == 0);
}

BOOST_AUTO_TEST_CASE(new_plugin_overwrites_nothing) {
  BOOST_TEST(irls("new-plugin weight mine").code == 0);
  check_mentions(read("mine/CMakeLists.txt"), {"irls_add_plugin(mine mine.cpp)"});
  check_mentions(irls("new-plugin step mine").err, {"exists already"});
  check_mentions(irls("new-plugin weight left").err, {"already a weight"});
  check_mentions(irls("new-plugin regularizer x").err, {"Did you mean 'regulariser'?"});
  check_mentions(irls("new-plugin weight ../x").err, {"cannot be a plugin's name"});
}

BOOST_AUTO_TEST_CASE(the_reference_page_is_current) {
  BOOST_TEST((irls("plugins --markdown", "IRLS_PLUGIN_PATH=").out ==
              read_text(IRLS_SOURCE_DIR "/docs/reference.md")),
             "run: tools/run plugins --markdown > docs/reference.md");
}

BOOST_AUTO_TEST_SUITE_END()
