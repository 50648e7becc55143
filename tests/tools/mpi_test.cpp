// The driver under Open MPI's launcher.
#include <regex>

#include "irls/linalg/convert.hpp"
#include "support/driver.hpp"
#include "support/problems.hpp"

using namespace irls;
using namespace irls::test;

namespace {

/// Open MPI leaks by design, which a sanitizer would report.
std::string launcher(int ranks) {
  return fmt::format(
      "ASAN_OPTIONS=detect_leaks=0 timeout 100 mpirun --quiet --allow-run-as-root --oversubscribe "
      "--mca btl self,vader --mca pml ob1 -n {}",
      ranks);
}

struct Launching : Shell {
  Launching() : problem({150, 120}, 3, 6000, 1) {
    const Observations& data = *problem.inputs.matrix("data").observed;
    std::string text = "%%MatrixMarket matrix coordinate real general\n150 120 6000\n";
    for (Index k = 0; k < data.cells.size(); ++k)
      text += fmt::format("{} {} {}\n", data.cells.row[k] + 1, data.cells.col[k] + 1,
                          data.values.real[k]);
    write("x.mtx", text);
  }

  void check_one_error(const Outcome& outcome, std::initializer_list<std::string> parts) const {
    BOOST_TEST(outcome.code == 2);
    BOOST_TEST(outcome.err.find("irls: error") == outcome.err.rfind("irls: error"), outcome.err);
    check_mentions(outcome.err, parts);
    BOOST_TEST(!has("m.npz"));
  }

  Completion<double> problem;
};

}  // namespace

BOOST_FIXTURE_TEST_SUITE(mpi, Launching)

BOOST_AUTO_TEST_CASE(ranks_share_a_completion) {
  for (const int ranks : {2, 4}) {
    // Without a rank, the leader chooses the settings first.
    const std::string flags = ranks == 2 ? "" : "--rank 3";
    const Outcome outcome = irls("complete x.mtx --json -o x.npy " + flags, launcher(ranks));
    BOOST_TEST_REQUIRE(outcome.code == 0, outcome.err);
    BOOST_TEST(std::ranges::count(outcome.out, '\n') == 1);
    const std::regex counts(fmt::format(R"("bytes_sent":\d+,"mpi_ranks":{}[,}}])", ranks));
    BOOST_TEST(std::regex_search(outcome.out, counts), outcome.out);
    BOOST_TEST(relative_error(to_matrix<double>(read_array(path("x.npy")).values, {150, 120}),
                              problem.truth) < 1e-8);
  }
  BOOST_TEST(irls("complete x.mtx --rank 3 --time-limit 0 --model m.npz", launcher(2)).code == 3);
  BOOST_TEST(has("m.npz"));
}

BOOST_AUTO_TEST_CASE(ranks_settle_at_the_rank_of_noisy_data) {
  const Observations& data = *problem.inputs.matrix("data").observed;
  const double noise = 0.05 * problem.truth.norm() / std::sqrt(problem.truth.size());
  const RealMatrix errors = Random(2).gaussian<double>(data.cells.size(), 1);
  std::string text = "%%MatrixMarket matrix coordinate real general\n150 120 6000\n";
  for (Index k = 0; k < data.cells.size(); ++k)
    text += fmt::format("{} {} {}\n", data.cells.row[k] + 1, data.cells.col[k] + 1,
                        data.values.real[k] + noise * errors(k));
  write("noisy.mtx", text);
  const Outcome outcome = irls("complete noisy.mtx --rank 3 -o x.npy --model m.npz", launcher(2));
  BOOST_TEST_REQUIRE(outcome.code == 0, outcome.err);
  BOOST_TEST(relative_error(to_matrix<double>(read_array(path("x.npy")).values, {150, 120}),
                            problem.truth) < 0.05);
}

BOOST_AUTO_TEST_CASE(an_error_on_any_rank_is_one_message) {
  const std::string command = "complete x.mtx --rank 3 --model m.npz";
  check_one_error(irls(command + " --rnak", launcher(3)), {"--rnak"});
  check_one_error(irls(command + " --report none/r.html", launcher(3)), {"none/r.html"});
  check_one_error(
      irls(fmt::format("{} : -n 1 '{}' complete y.mtx", command, IRLS_DRIVER), launcher(1)),
      {"rank 1", "other arguments"});
  write("x.mtx", read("x.mtx") + "1 1 oops\n");
  check_one_error(irls(command, launcher(3)), {"rank 2", "x.mtx: line 6003", "oops"});
}

BOOST_AUTO_TEST_CASE(a_sweep_gives_the_same_trials) {
  write("s.toml",
        "preset = 'default'\nsweep = { trials = 3, plot = 'convergence' }\n"
        "problem = { rows = 30, rank = 2 }\ngrid.problem.fraction = [0.3, 0.6]\n");
  const Outcome shared = irls("sweep s.toml --json --plot shared.svg", launcher(4));
  BOOST_TEST_REQUIRE(shared.code == 0, shared.err);
  BOOST_TEST(shared.out == irls("sweep s.toml --json --plot alone.svg").out);
  BOOST_TEST(read("shared.svg") == read("alone.svg"));
}

BOOST_AUTO_TEST_CASE(other_commands_run_once_unless_mpi_is_off) {
  const std::string once = irls("--version").out;
  BOOST_TEST(irls("--version", launcher(2)).out == once);
  BOOST_TEST(irls("--version", "IRLS_MPI=off " + launcher(2)).out == once + once);
}

BOOST_AUTO_TEST_SUITE_END()
