// Jobs that a team shares, against the same jobs on one process.
#include "irls/job/job.hpp"
#include "irls/linalg/convert.hpp"
#include "support/checks.hpp"
#include "support/problems.hpp"
#include "support/scratch.hpp"
#include "support/threads.hpp"

using namespace irls;
using namespace irls::test;
using Needs = Sharing::Needs;

namespace {

// The default's passes in single precision round differently with each order of summing.
const std::string tight = "step={type='tangent-cg', tolerance=1e-12}";
const std::string unrounded = "term.power_steps=4";

struct Run {
  Solution solution;
  std::string warnings;
  std::string failure;
  bool has_source = false;

  bool was_shared() const { return solution.summary.diagnostics.contains("mpi_ranks"); }
  Matrix<Complex> x() const {
    const Shape shape = solution.estimate->shape();
    return to_matrix<Complex>(solution.estimate->rows(0, shape.rows), shape);
  }
};

struct Options {
  Needs needs = Needs::entries;
  std::optional<Checkpointing> checkpointing;
  /// The last process asks to stop after this iteration.
  Index stop_at = 0;
};

Run run(int processes, const Value& config, Inputs inputs = {}, const Options& options = {}) {
  Run result;
  const auto outcomes = run_team(processes, [&](const Team& team) {
    const auto observer = [&](const Progress& now) {
      return team.index() + 1 < team.size() || now.iteration != options.stop_at;
    };
    if (!team.leads()) return Job::assist(team, registry(), options.checkpointing, observer);
    const auto job =
        Job::prepare(config, registry(), inputs, options.checkpointing, {team, options.needs});
    for (const std::string& warning : job->warnings) result.warnings += warning + "\n";
    result.has_source = job->source.has_value();
    result.solution = job->solve(observer);
  });
  result.failure = outcomes.front().value_or("");
  return result;
}

/// A coordinate file of rank 1 with a third of its cells, with Windows line ends.
std::string market_text(const std::string& symmetry = "general", const std::string& more = "") {
  std::string body;
  Index count = std::ranges::count(more, '\n');
  Random random(5);
  for (int row = 1; row <= 60; ++row) {
    for (int col = 1; col <= (symmetry == "general" ? 60 : row); ++col) {
      if (random.below(3) > 0 || row == 9 || col == 9) continue;
      body += fmt::format("{} {} {}\r\n", row, col, (row + 40) * (col + 40));
      ++count;
    }
  }
  return fmt::format("%%MatrixMarket matrix coordinate real {}\r\n% note\r\n60 60 {}\r\n{}{}",
                     symmetry, count, body, more);
}

struct WithFile : Scratch {
  Value config_for(const std::string& text, std::vector<std::string> settings = {}) const {
    settings.push_back(fmt::format("operator.data='{}'", write("x.mtx", text).string()));
    return completion_preset("default", 1, settings);
  }
};

}  // namespace

// A few iterations show that the steps are the same, and not only where they lead.
BOOST_AUTO_TEST_CASE_TEMPLATE(each_iterate_matches_that_of_one_process, S, BothScalars) {
  const Completion<S> problem({70, 55}, 3, 1500, 1);

  const std::vector<std::vector<std::string>> variants{
      {tight},
      {tight, "fit={type='penalty', lambda=0.1}"},
      {tight, "fit={type='ball', radius=0.05, relative=true}"},
      {tight, "preprocess={centre='columns', scale='columns'}"},
      {"step={type='columns'}", "term.weight=left"}};
  for (std::vector<std::string> settings : variants) {
    BOOST_TEST_CONTEXT(settings.back()) {
      settings.insert(settings.end(), {"stop.max_iterations=4", unrounded});
      const Value config = completion_preset("harmonic-cg", 3, settings);
      const Run alone = run(1, config, problem.inputs);
      const Run shared = run(3, config, problem.inputs);
      BOOST_TEST_REQUIRE(shared.was_shared(), shared.failure << shared.warnings);
      BOOST_TEST(relative_error(shared.x(), alone.x()) < 1e-8);
      BOOST_TEST(std::abs(shared.solution.summary.residual - alone.solution.summary.residual) <
                 1e-8);
    }
  }
}

BOOST_AUTO_TEST_CASE_TEMPLATE(the_default_recovers_with_the_same_bits_each_time, S, BothScalars) {
  // The second has fewer columns than the block of power steps would.
  for (const Shape shape : {Shape{90, 110}, Shape{200, 5}}) {
    const Completion<S> problem(shape, 2, shape.size() * (shape.cols > 5 ? 3 : 9) / 10, 2);
    const Value config = completion_preset("default", 2);
    const Run shared = run(2, config, problem.inputs);
    BOOST_TEST_REQUIRE(shared.was_shared(), shared.failure << shared.warnings);
    BOOST_TEST(relative_error<Complex>(shared.x(), problem.truth.template cast<Complex>()) < 1e-8);
    BOOST_TEST((shared.x() == run(2, config, problem.inputs).x()));
  }
}

BOOST_AUTO_TEST_CASE(alternating_iterates_match_those_of_one_process) {
  const Completion<double> problem({70, 55}, 3, 1800, 1);
  for (const Value& config : {completion_preset("default", 3, {"stop.max_iterations=5"}),
                              completion_preset("ratings", 6, {"stop.stages=5"})}) {
    const Run shared = run(3, config, problem.inputs);
    BOOST_TEST_REQUIRE(shared.was_shared(), shared.failure << shared.warnings);
    BOOST_TEST(shared.solution.summary.step == "alternating");
    BOOST_TEST(relative_error(shared.x(), run(1, config, problem.inputs).x()) < 1e-4);
  }
}

BOOST_AUTO_TEST_CASE(what_cannot_be_shared_is_solved_by_the_leader) {
  const Completion<double> problem({20, 20}, 1, 200, 3);
  const std::vector<std::pair<Value, std::string>> cases{
      {completion_preset("hm-irls", 1), "full SVD"},
      {completion_preset("robust-pca", 1), "robust fit"},
      {completion_preset("default", 1, {"step=direct"}), "step solver"},
      {completion_preset("default", 1, {"step=columns", "term.weight=right"}), "step solver"}};
  for (const auto& [config, reason] : cases) {
    const Run shared = run(2, config, problem.inputs);
    BOOST_TEST_REQUIRE(shared.failure == "");
    check_mentions(shared.warnings, {"alone", reason});
    BOOST_TEST((shared.x() == run(1, config, problem.inputs).x()));
  }
  const Completion<double> tiny({3, 3}, 1, 7, 1);
  check_mentions(run(4, completion_preset("default", 1), tiny.inputs).warnings, {"too small"});
}

BOOST_FIXTURE_TEST_CASE(a_file_read_in_parts_gives_the_model_and_the_warnings, WithFile) {
  for (const std::string& text : {market_text(), market_text("symmetric"),
                                  market_text("general", "60 60 9999\n60 60 10001\n")}) {
    // The second stop leaves a correction in the model.
    for (const char* stop : {"stop.max_iterations=100", "stop.max_iterations=2"}) {
      const Value config = config_for(text, {stop, tight, unrounded});
      const Run alone = run(1, config);
      const Run shared = run(3, config, {}, {Needs::model});
      BOOST_TEST_REQUIRE(shared.was_shared(), shared.failure << shared.warnings);
      BOOST_TEST(!shared.has_source);
      BOOST_TEST(shared.warnings == alone.warnings);
      const StoredModel model = shared.solution.estimate->model();
      const StoredModel expected = alone.solution.estimate->model();
      const Cells cells = read_matrix(path("x.mtx")).observed->cells;
      BOOST_TEST(relative_error<double>(to_vector<double>(predict(model, cells)),
                                        to_vector<double>(predict(expected, cells))) < 1e-8);
      BOOST_TEST(model.row_prior->empty_columns == std::vector<std::int32_t>{8});
    }
  }
  const Value mirrored = config_for(market_text("symmetric"), {"operator.symmetry=hermitian"});
  check_mentions(run(2, mirrored, {}, {Needs::model}).warnings, {"needs all the entries"});
}

BOOST_FIXTURE_TEST_CASE(a_fault_in_one_part_has_its_line, WithFile) {
  const std::string text = market_text("general", "61 1 1\n");
  const Value config = config_for(text);
  BOOST_TEST(run(3, config, {}, {Needs::model}).failure == "rank 2: " + run(1, config).failure);
  check_mentions(run(1, config).failure, {fmt::format("line {}:", std::ranges::count(text, '\n'))});
  check_mentions(run(3, config_for(market_text() + "1 1 1\n"), {}, {Needs::model}).failure,
                 {"x.mtx", "too many"});
}

BOOST_FIXTURE_TEST_CASE(a_shared_solve_resumes_to_the_same_bits, WithFile) {
  const Value config = config_for(market_text());
  Options options{.checkpointing = Checkpointing{.path = path("state"), .resume = true}};
  for (const Index stop : {2, 3}) {
    options.stop_at = stop;
    const Summary summary = run(3, config, {}, options).solution.summary;
    BOOST_TEST((summary.status == Status::cancelled && summary.iterations == stop));
  }
  BOOST_TEST(!std::filesystem::exists(path("state.rank2-2")));
  options.stop_at = 0;
  check_mentions(run(2, config, {}, options).failure, {"state", "3 MPI ranks"});
  check_mentions(run(1, config, {}, options).failure, {"state", "3 MPI ranks"});
  BOOST_TEST((run(3, config, {}, options).x() == run(3, config).x()));
  std::filesystem::remove(path("state.rank2-3"));
  check_mentions(run(3, config, {}, options).failure, {"rank 2", "state.rank2-3", "cannot read"});
}

BOOST_FIXTURE_TEST_CASE(a_shared_checkpoint_of_version_1_opens, WithFile) {
  const std::filesystem::path stored =
      IRLS_SOURCE_DIR "/tests/framework/job/distributed/checkpoint_v1";
  std::filesystem::copy(stored, folder());
  const Run resumed = run(
      2, read_config(path("config.toml")), {},
      {.checkpointing = Checkpointing{.path = path("state.npz"), .resume = true}, .stop_at = 1});
  BOOST_TEST_REQUIRE(resumed.failure == "");
  // It never comes to iteration 1, and the data is the products of 1 to 12 and 1 to 10.
  BOOST_TEST((resumed.solution.summary.status == Status::converged));
  const RealMatrix truth =
      RealVector::LinSpaced(12, 1, 12) * RealVector::LinSpaced(10, 1, 10).transpose();
  BOOST_TEST(relative_error<Complex>(resumed.x(), truth.cast<Complex>()) < 1e-8);
}
