#include <regex>

#include "support/driver.hpp"

using namespace irls;
using namespace irls::test;
namespace fs = std::filesystem;

namespace {

/// Runs a sweep, and returns its table.
std::string sweep(const std::string& config, const std::string& flags = "") {
  const Shell shell;
  shell.write("s.toml", config);
  const Outcome outcome = shell.irls("sweep s.toml " + flags);
  return outcome.out + outcome.err;
}

std::vector<std::string> matches(const std::string& text, const char* pattern, int group = 1) {
  const std::regex expression(pattern);
  return {std::sregex_token_iterator(text.begin(), text.end(), expression, group), {}};
}

}  // namespace

BOOST_AUTO_TEST_CASE(each_shipped_sweep_runs) {
  const Shell shell;
  for (const auto& file : fs::directory_iterator(example("../sweeps"))) {
    const std::string name = file.path().stem();
    const char* smaller = name.starts_with("multi-stage") ? "--set problem.rows=24"
                          : name.starts_with("greedy")    ? "--set 'grid.problem.support=[1]'"
                                                          : "";
    const Outcome outcome = shell.irls(
        fmt::format("sweep '{}' --set sweep.trials=1 --set stop.max_iterations=1 -o r.csv {}",
                    file.path().string(), smaller));
    BOOST_TEST(outcome.code == 0, file.path() << outcome.err);
    // Each grid point has one trial of one iteration, which is one mark in the plot.
    const std::string csv = shell.read("r.csv");
    const auto errors = matches(csv, R"([,\n]1,([^,]+),[01],1,(converged|max_iterations),)");
    BOOST_TEST(std::ssize(errors) == std::ranges::count(csv, '\n') - 1, file.path());
    BOOST_TEST(matches(shell.read("r.svg"), R"((<circle|<title>\d+%))").size() == errors.size(),
               file.path());
  }
}

BOOST_AUTO_TEST_CASE(a_plot_draws_the_values_of_its_table) {
  const Shell shell;
  shell.write("s.toml", R"(
    preset = "matrix-irls"
    sweep = { trials = 4, plot = "success" }
    problem = { rows = 20, rank = 2 }
    stop.max_iterations = 60
    grid.problem.fraction = [0.2, 0.35, 0.9])");
  BOOST_TEST_REQUIRE(shell.irls("sweep s.toml -o r.csv").code == 0);
  const auto successes = matches(shell.read("r.csv"), R"(\n[^,]+,\d,[^,]+,(\d))");
  const auto heights = matches(shell.read("r.svg"), R"re(cy="([\d.]+)")re");
  BOOST_TEST_REQUIRE(successes.size() == 12U);
  BOOST_TEST_REQUIRE(heights.size() == 3U);
  constexpr double bottom = 310;
  constexpr double top = 40;
  for (int point = 0; point < 3; ++point) {
    const auto first = successes.begin() + 4L * point;
    const double rate = std::count(first, first + 4, "1") / 4.0;
    BOOST_TEST(std::abs(std::stod(heights[point]) - std::lerp(bottom, top, rate)) < 0.1);
    if (point != 1) BOOST_TEST(rate == point / 2.0);
  }
}

BOOST_AUTO_TEST_CASE(a_sweep_finds_the_phase_transition_at_any_thread_count) {
  const Shell shell;
  shell.write("s.toml", R"(
    preset = "sparse-low-rank"
    sweep = { trials = 3, title = "<b>&" }
    problem = { rows = 32, cols = 8, rank = 1, support = 4 }
    stop.max_iterations = 40
    [grid]
    problem.measurements = [8, 80]
    problem.operator = ["dense", "rank-one", "fourier-rank-one"])");
  const std::string json = shell.irls("sweep s.toml -o r.csv --json --threads 2").out;
  for (const std::string name : {"dense", "rank-one", "fourier-rank-one"}) {
    check_mentions(json, {R"("8","problem.operator":")" + name + R"(","trials":3,"successes":0)",
                          R"("80","problem.operator":")" + name + R"(","trials":3,"successes":3)"});
  }
  BOOST_TEST(std::ranges::count(shell.read("r.csv"), '\n') == 19);
  check_mentions(shell.read("r.svg"), {"&#60;b&#62;&#38;", "rgb(255,255,255)", "rgb(0,0,0)"});
  BOOST_TEST(shell.irls("sweep s.toml --json --threads 1").out == json);
  BOOST_TEST(shell.irls("sweep s.toml --json --seed 1").out != json);
}

BOOST_AUTO_TEST_CASE(presets_recover_at_their_stated_sizes) {
  check_mentions(sweep(R"(
    preset = "robust-pca"
    sweep = { trials = 2, success = 1e-8 }
    problem = { operator = "identity", rows = 150, rank = 5, outliers = 0.25 })"),
                 {"2 of 2"});
  check_mentions(sweep(R"(
    preset = "tomography"
    sweep = { trials = 1, success = 1e-8 }
    problem = { operator = "pauli", rows = 64, rank = 1, fraction = 0.2 })"),
                 {"1 of 1"});
  check_mentions(sweep(R"(
    preset = "sparse-vector"
    sweep = { trials = 2, success = 1e-8 }
    problem = { operator = "partial-fourier", rows = 1024, cols = 1, support = 20, fraction = 0.1 })"),
                 {"2 of 2"});
}

BOOST_AUTO_TEST_CASE(set_replaces_or_adds_an_axis_of_the_grid) {
  const std::string start =
      "preset = 'default'\nsweep.trials = 1\nproblem = { rows = 20, rank = 2 }\n";
  const std::string given = start + "grid.'problem.fraction' = [0.4, 0.5]\n";
  const std::string wanted =
      sweep(start + "[grid]\nproblem.fraction = [0.6]\n'term.0.scale' = [1, 2]\n");
  check_mentions(wanted, {"fraction = 0.6, scale = 2: 1 of 1"});
  BOOST_TEST(sweep(given, "--set 'grid.term.0.scale=[1,2]' --set 'grid.problem.fraction=[0.6]'") ==
             wanted);
  check_mentions(sweep(given, "--set grid.problem.rank=1"),
                 {"grid.problem.rank", "must be a list"});
}

BOOST_AUTO_TEST_CASE(a_sweep_sets_the_keys_of_its_operator) {
  const std::string config = R"(
    preset = "nr-irls"
    sweep = { trials = 2, success = 1e-8 }
    problem = { operator = "perturbed-linear", rows = 4, cols = 1, measurements = 30, rho = 0 }
    stop.max_iterations = 1
  )";
  // The map is linear at rho = 0, where one step is enough.
  check_mentions(sweep(config + "step = { type = 'levenberg-marquardt', max_steps = 3 }\n"
                                "grid.operator.rho = [0, 50]"),
                 {"rho = 0: 2 of 2", "rho = 50: 0 of 2"});
  check_mentions(sweep(config, "--set operator.roh=1"), {"Did you mean 'rho'?"});
}

BOOST_AUTO_TEST_CASE(known_entries_and_noise_reach_the_solver) {
  const std::string config = R"(
    preset = "nuclear-norm"
    sweep = { trials = 2, success = 1e-5 }
    problem = { operator = "dense", rows = 6, rank = 2, measurements = 5 }
  )";
  check_mentions(sweep(config, "--set 'grid.problem.known=[1, 36]'"),
                 {"known = 1: 0 of 2", "known = 36: 2 of 2"});
  check_mentions(sweep(config, "--set problem.known=37"), {"more entries"});

  // The result is the noisy data, whose error is about 0.001 · 100 / 2.
  const std::string noisy = R"(
    preset = "matrix-irls"
    sweep.trials = 2
    problem = { operator = "identity", rows = 100, rank = 2, norm = 2, noise = 0.001 })";
  check_mentions(sweep(noisy, "--set sweep.success=0.052"), {"2 of 2"});
  check_mentions(sweep(noisy, "--set sweep.success=0.048"), {"0 of 2"});
}

BOOST_AUTO_TEST_CASE(a_bad_sweep_names_its_cause) {
  const std::string start =
      "preset = 'default'\nproblem = { rows = 20, rank = 2, fraction = 0.5 }\n";
  check_mentions(sweep(start + "grid.problem.rnak = [1]"), {"Did you mean 'rank'?"});
  check_mentions(sweep(start + "grid.problem.rank = 1"), {"s.toml:3", "must be a list"});
  check_mentions(sweep(start, "--set problem.fraction=2"), {"800 measurements", "400"});
  check_mentions(sweep(start, "--set problem.rows=100000000"), {"memory"});
  check_mentions(sweep(start, "--set problem.operator=formula"), {"offers no random instance"});
  check_mentions(sweep(start, "--set problem.operator=dens"), {"Did you mean 'dense'?"});
  check_mentions(sweep(start, "--set problem.operator=pauli"), {"pauli needs a square shape"});
}
