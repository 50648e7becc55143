// The shipped examples, through the driver.
#include "irls/linalg/convert.hpp"
#include "support/checks.hpp"
#include "support/driver.hpp"
#include "support/problems.hpp"

using namespace irls;
using namespace irls::test;
namespace fs = std::filesystem;

namespace {

/// The examples that are not listed have no noise.
double bound_of(const std::string& example) {
  const std::map<std::string, double> noisy{
      {"correlation", 0.2}, {"covariance", 0.2},  {"multi-stage", 0.2},      {"nuclear-norm", 0.2},
      {"lasso", 0.1},       {"group-lasso", 0.1}, {"total-variation", 0.15}, {"trend-filter", 0.04},
      {"wavelet", 0.15},    {"elastic-net", 0.1}, {"baseline", 0.02},        {"stack", 0.25},
      {"cube", 0.06},       {"video", 0.01}};
  return noisy.contains(example) ? noisy.at(example) : 1e-7;
}

}  // namespace

BOOST_AUTO_TEST_CASE(each_example_recovers_its_truth) {
  const Shell shell;
  int count = 0;
  for (const auto& folder : fs::directory_iterator(example(""))) {
    if (!fs::exists(folder.path() / "truth.npy")) continue;
    ++count;
    BOOST_TEST_CONTEXT(folder.path()) {
      const Outcome outcome =
          shell.irls(fmt::format("run '{}/config.toml' -o x.npy", folder.path().string()));
      BOOST_TEST_REQUIRE(outcome.code == 0, outcome.err);
      Array found = read_array(shell.path("x.npy"));
      const Array truth = read_array(folder.path() / "truth.npy");
      BOOST_TEST_REQUIRE(found.shape == truth.shape);
      if (folder.path().filename() == "sparse-phase-retrieval" && found.values.real[3] < 0) {
        for (double& value : found.values.real) value = -value;  // the sign is lost
      }
      BOOST_TEST(relative_error<Complex>(to_vector<Complex>(found.values),
                                         to_vector<Complex>(truth.values)) <
                 bound_of(folder.path().filename()));
    }
  }
  BOOST_TEST(count >= 20);
}
