#include "irls/io/files.hpp"
#include "support/checks.hpp"
#include "support/driver.hpp"

using namespace irls;
using namespace irls::test;

namespace {

struct Resuming : WithTable {
  /// Stops after each of the first iterations, and then lets the solve end.
  void check_resumes(const std::string& command) const {
    BOOST_TEST_CONTEXT(command) {
      std::filesystem::remove(path("state"));
      const int code = irls(command + " -o alone.npy").code;
      const std::string resume = command + " --checkpoint state --resume -o resumed.npy";
      BOOST_TEST(irls(resume + " --time-limit 0").code == 3);
      check_mentions(irls(resume + " --time-limit 0").err, {"2 iterations"});
      BOOST_TEST(irls(resume + " --checkpoint-every 0").code == code);
      BOOST_TEST((read("resumed.npy") == read("alone.npy")));
      // Now the checkpoint is of the last iteration.
      BOOST_TEST(irls(resume).code == code);
      BOOST_TEST((read("resumed.npy") == read("alone.npy")));
    }
  }
};

}  // namespace

BOOST_FIXTURE_TEST_SUITE(long_run, Resuming)

BOOST_AUTO_TEST_CASE(a_resumed_solve_has_the_same_bits) {
  check_resumes("complete " + example("multi-stage/observed.npy") + " --rank 2");
  for (const std::string name :
       {"blind-deconvolution", "correlation", "girls", "nr-irls", "robust-pca"})
    check_resumes("run " + example(name + "/config.toml"));
}

BOOST_AUTO_TEST_CASE(a_checkpoint_of_version_1_opens) {
  std::filesystem::copy(IRLS_SOURCE_DIR "/tests/tools/checkpoint_v1.npz", path("state"));
  const std::string resume =
      "complete t.csv --preset hm-irls --rank 1 --checkpoint state --resume -o x.npy";
  check_mentions(irls(resume + " --time-limit 0").err, {"2 iterations"});
  BOOST_TEST(irls(resume).code == 0);
  BOOST_TEST(std::abs(read_array(path("x.npy")).values.real[2] - 3) < 1e-7);
}

BOOST_AUTO_TEST_CASE(checkpoints_of_each_release_resume_under_their_command_lines) {
  const std::string stored = IRLS_SOURCE_DIR "/tests/tools/checkpoints/";
  std::filesystem::copy(stored, folder());
  for (const auto& [name, command, step] :
       {std::array{"v1-rank.npz", "complete exact.csv --rank 1", "tangent-cg"},
        {"v1-config.npz", "run default.toml", "tangent-cg"},
        {"v1-chosen.npz", "complete noisy.csv", "tangent-cg"},
        {"v1-ratings.npz", "complete ratings.csv", "tangent-cg"},
        {"v2-rank.npz", "complete exact.csv --rank 1", "alternating"}}) {
    BOOST_TEST_CONTEXT(name) {
      const std::string resume = fmt::format("{} --checkpoint {} --resume -o x.npy", command, name);
      BOOST_TEST(irls(resume + " --seed 1").code == 2);
      check_mentions(irls(resume + " --time-limit 0").err,
                     {fmt::format("4 iterations of {}", step)});
      const Outcome outcome = irls(resume);
      BOOST_TEST_REQUIRE(outcome.code == 0, outcome.err);
      // The hole in row 1, column 4 of the multiplication table.
      const bool exact = std::string_view(name).find("rank") != std::string_view::npos;
      if (exact) BOOST_TEST(std::abs(read_array(path("x.npy")).values.real[3] - 4) < 1e-7);
    }
  }
}

BOOST_AUTO_TEST_CASE(checkpoints_resume_in_any_attempt_and_with_their_own_defaults) {
  std::filesystem::copy(IRLS_SOURCE_DIR "/tests/tools/checkpoints/", folder());
  // Each is compared with a fresh solve, which for two of them must be told the earlier default.
  for (const auto& [name, command, more] :
       {std::array{"v2-rescue.npz", "run rescue.toml", ""},
        {"v2-restart.npz", "complete scarce.csv --rank 3", " --set stop.noise=0"},
        {"v2-normalised.npz", "run normalised.toml", " --set term.normalised=true"},
        {"v3-search.npz", "run search.toml", ""},
        {"v3-blend.npz", "run blend.toml", ""},
        {"v4-restart.npz", "complete scarce.csv --rank 3", ""}}) {
    BOOST_TEST_CONTEXT(name) {
      const Outcome resumed =
          irls(fmt::format("{} --checkpoint {} --resume -o x.npy", command, name));
      BOOST_TEST_REQUIRE(resumed.code == 0, resumed.err);
      BOOST_TEST_REQUIRE(irls(fmt::format("{}{} -o fresh.npy", command, more)).code == 0);
      check_values("x.npy", read_array(path("fresh.npy")).values.real);
    }
  }
}

BOOST_AUTO_TEST_CASE(another_problem_does_not_resume) {
  BOOST_TEST(irls("complete t.csv --rank 1 --checkpoint state --time-limit 0").code == 3);
  const std::string saved = read("state");
  write("value.csv", "1,2,\n2,,6\n3,6,9.000000000001\n,8,12\n");
  write("cell.csv", "1,,2\n2,,6\n3,6,9\n,8,12\n");
  const std::string flags = " --checkpoint state --resume --rank ";
  check_refused("complete value.csv" + flags + "1", {"state", "other data"});
  check_refused("complete cell.csv" + flags + "1", {"state", "other data"});
  check_refused("complete t.csv" + flags + "2", {"state", "another config"});
  BOOST_TEST((read("state") == saved));
  write("moved.csv", table);
  BOOST_TEST(irls("complete moved.csv" + flags + "1").code == 0);

  write("state", saved.substr(0, saved.size() / 2));
  check_refused("complete t.csv" + flags + "1", {"state", "truncated"});
}

BOOST_AUTO_TEST_CASE(bad_flags_are_refused_before_the_solve) {
  check_refused("complete t.csv --rank 1 --resume", {"--resume needs --checkpoint"});
  check_refused("complete t.csv --rank 1 --time-limit=-1", {"--time-limit"});
  check_refused("complete t.csv --rank 1 --checkpoint nowhere/state", {"nowhere/state"});
  check_refused("complete t.csv --rank 1 --checkpoint t.csv", {"t.csv", "not an .npz"});
  BOOST_TEST(read("t.csv") == table);
}

BOOST_AUTO_TEST_CASE(a_signal_stops_with_the_last_iterate_written) {
  // The checkpoint shows that the solve has begun.
  write("signal.sh",
        "name=$1; shift; env --default-signal=INT \"$@\" &\n"
        "while [ ! -e state ] && kill -0 $!; do sleep 0.02; done\n"
        "kill -$name $!; wait $!\n");
  for (const std::string name : {"INT", "TERM"}) {
    std::filesystem::remove(path("state"));
    const Outcome outcome = irls(
        "complete t.csv --rank 1 --set stop.min_iterations=100000 --set stop.max_iterations=100000"
        " --checkpoint state --checkpoint-every 0 -o " +
            name + ".csv",
        "sh signal.sh " + name);
    BOOST_TEST(outcome.code == 3);
    check_mentions(outcome.err, {name == "INT" ? "interrupted" : "SIGTERM"});
    BOOST_TEST(has(name + ".csv"));
  }
}

BOOST_AUTO_TEST_CASE(the_time_limit_stops_a_search_and_a_choice) {
  const Outcome search = irls("run " + example("sparse-phase-retrieval/config.toml") +
                              " --time-limit 0 --threads 1 -o x.npy");
  BOOST_TEST(search.code == 3);
  BOOST_TEST(has("x.npy"));
  const Outcome choice =
      irls("complete " + example("camera/camera-holes.csv") + " --time-limit 0 -o x.csv");
  BOOST_TEST(choice.code == 3);
  check_mentions(choice.err, {"time limit", "nothing was written"});
}

BOOST_AUTO_TEST_SUITE_END()
