#include "support/driver.hpp"

#include "irls/io/files.hpp"
#include "support/checks.hpp"

using namespace irls;
using namespace irls::test;

namespace {

const std::vector<double> filled{1, 2, 3, 2, 4, 6, 3, 6, 9, 4, 8, 12};

}  // namespace

BOOST_FIXTURE_TEST_SUITE(driver, WithTable)

BOOST_AUTO_TEST_CASE(complete_keeps_names_and_observed_cells) {
  const Outcome outcome = irls("complete t.csv --rank 1 -o out.csv --json --quiet");
  BOOST_TEST(outcome.code == 0);
  BOOST_TEST(outcome.err == "");
  check_mentions(outcome.out, {R"("status":"converged")", R"("rank":1)", R"("step":"alternating")",
                               R"("iterations":)", R"("solve_seconds":)"});
  check_mentions(read("out.csv"), {"id,a,b,c\nw,1.0,2,", "\ny,3,6,9e0\n"});
  check_values("out.csv", filled);
}

BOOST_AUTO_TEST_CASE(messages_name_flags_in_place_of_config_keys) {
  check_refused("complete t.csv --rank 0", {"error: --rank must be at least 1"});
  check_refused("complete t.csv --rank 3", {"error: --rank: term.0.smoothing"});
  check_refused("complete t.csv --rank 1 --set stop.nothing=1", {"error: --set: stop"});
  check_refused("complete t.csv --encoding x", {"--encoding 'x' is unknown"});
  write("numbers.csv", "1,1,5\n1,2,\n2,1,4\n2,2,1\n");
  check_refused("complete numbers.csv", {"pass --format table or --format ratings"});
}

BOOST_AUTO_TEST_CASE(the_rank_is_chosen_unless_the_config_has_one) {
  const auto is_chosen = [&](const std::string& setting) {
    return irls("complete t.csv --json --set " + setting).out.find("choice") != std::string::npos;
  };
  BOOST_TEST(!is_chosen("term.smoothing.order=1"));
  BOOST_TEST(!is_chosen("\"term.smoothing={type='fixed', epsilon=1}\""));
  BOOST_TEST(is_chosen("\"term.0.scale=1 # in order to test\""));
}

BOOST_AUTO_TEST_CASE(predict_answers_from_the_model) {
  BOOST_TEST(irls("complete t.csv --rank 1 --model m.npz").code == 0);
  write("q.mtx", "%%MatrixMarket matrix coordinate pattern general\n4 3 3\n4 1\n1 3\n3 3\n");
  BOOST_TEST(irls("predict m.npz q.mtx -o p.npy").code == 0);
  check_values("p.npy", {4, 3, 9});
}

BOOST_AUTO_TEST_CASE(a_printed_config_reproduces_the_run) {
  write("sub/c.toml",
        irls("complete t.csv --rank 1 --lambda 0.1 --preset hm-irls --print-config").out);
  BOOST_TEST(irls("complete t.csv --rank 1 --lambda 0.1 --preset hm-irls --model a.npz").code == 0);
  BOOST_TEST(irls("run sub/c.toml --model b.npz").code == 0);
  BOOST_TEST((read("a.npz") == read("b.npz")));
}

BOOST_AUTO_TEST_CASE(a_preset_prints_as_a_config_to_edit) {
  check_mentions(irls("presets").out, {"irls-m", "hm-irls", "matrix-irls"});
  write("c.toml", irls("presets matrix-irls").out);
  BOOST_TEST(
      irls("run c.toml --set operator.data=t.csv --set term.0.smoothing.order=1 -o x.npy").code ==
      0);
  check_values("x.npy", filled);
}

BOOST_AUTO_TEST_CASE(an_early_stop_writes_the_iterate_and_exits_3) {
  const Outcome outcome = irls("complete t.csv --rank 1 --set stop.max_iterations=2 -o out.csv -q");
  BOOST_TEST(outcome.code == 3);
  check_mentions(outcome.err, {"stopped early", "max_iterations = 2"});
  BOOST_TEST(has("out.csv"));
}

BOOST_AUTO_TEST_CASE(bad_input_exits_2_with_the_cause) {
  const std::string banner = "%%MatrixMarket matrix coordinate real general\n";
  write("short.mtx", banner + "3 3 4\n1 1 1\n");
  write("outside.mtx", banner + "3 3 1\n4 1 1\n");
  write("infinite.csv", "1,2\n3,inf\n");
  write("huge.csv", "1,2\n3,1e200\n");
  write("none.mtx", banner + "3 3 0\n");
  write("vast.mtx", banner + "3000000 3000000 1\n1 1 1\n");
  check_refused("complete short.mtx --rank 1", {"short.mtx", "truncated"});
  check_refused("complete outside.mtx --rank 1", {"outside.mtx", "line 3"});
  check_refused("complete infinite.csv --rank 1", {"infinite.csv", "line 2"});
  check_refused("complete huge.csv --rank 1", {"huge.csv", "rescale"});
  check_refused("complete none.mtx --rank 1", {"no observed value"});
  check_refused("complete absent.csv --rank 1", {"absent.csv"});
  check_refused("complete t.csv --rank 3", {"rank 3 is too large", "4 x 3"});
  check_refused("complete t.csv --rank 0", {"--rank"});
  check_refused("complete t.csv --rank 1 --lambda=-1", {"--lambda", "at least 0"});
  check_refused("complete t.csv --rnak 1", {"Did you mean '--rank'?"});
  check_refused("complete t.csv --rank 1 --preset hm-irsl", {"Did you mean 'hm-irls'?"});
  check_refused("complete t.csv --rank 1 --set step=columns", {"no step solver", "one-sided"});
  check_refused("complete t.csv --rank 1 --model no/m.npz", {"no/m.npz"});
  check_refused("complete vast.mtx --rank 1 --preset hm-irls", {"TB of memory"});
  check_refused("compelte t.csv", {"Did you mean 'complete'?"});
}

BOOST_AUTO_TEST_CASE(robust_pca_writes_the_cleaned_matrix_and_the_outliers) {
  const std::string folder = example("robust-pca/");
  BOOST_TEST(
      irls("complete " + folder + "observed.npy --preset robust-pca --rank 2 -o x.npy").code == 0);
  const std::vector<double> truth = read_array(folder + "truth.npy").values.real;
  check_values("x.npy", truth);
  const auto observed = read_matrix(folder + "observed.npy").observed;
  std::vector<double> outliers(truth.size());
  for (Index k = 0; k < observed->cells.size(); ++k) {
    const Index at = observed->cells.row[k] * observed->shape.cols + observed->cells.col[k];
    outliers[at] = observed->values.real[k] - truth[at];
  }
  check_values("x-outliers.npy", outliers);
}

BOOST_AUTO_TEST_CASE(a_file_that_cannot_be_written_whole_leaves_the_old_one) {
  const std::string command = "complete " + example("camera/camera-holes.csv") + " --rank 2 -q ";
  for (const std::string output :
       {"-o x.csv", "-o x.npy", "-o x.png", "--model x.npz", "--report x.html"}) {
    const std::string name = output.substr(output.find(' ') + 1);
    write(name, "old");
    const Outcome outcome =
        irls(command + "--set stop.max_iterations=1 " + output, "ulimit -f 4 &&");
    BOOST_TEST(outcome.code == 2);
    check_mentions(outcome.err, {name + ": cannot write"});
    BOOST_TEST(read(name) == "old");
  }
  for (const auto& file : std::filesystem::directory_iterator(folder()))
    BOOST_TEST(file.path().extension() != ".tmp");
}

BOOST_AUTO_TEST_CASE(an_output_too_large_for_the_disk_is_refused_before_the_solve) {
  write("x.mtx", "%%MatrixMarket matrix coordinate real general\n4000000 4000000 1\n1 1 1\n");
  const Outcome outcome = irls("complete x.mtx --rank 1 -v -o x.csv");
  BOOST_TEST(outcome.code == 2);
  check_mentions(outcome.err, {"x.csv", "--model"});
  BOOST_TEST(outcome.err.find("iteration") == std::string::npos);
}

BOOST_AUTO_TEST_CASE(a_small_file_cannot_claim_all_the_memory) {
  write("x.mtx", "%%MatrixMarket matrix coordinate real general\n2000000000 2000000000 1\n1 1 1\n");
  check_refused("complete x.mtx --rank 1", {"x.mtx", "memory"});
  check_refused("complete x.mtx", {"x.mtx", "memory"});
}

#ifndef IRLS_SANITIZE  // which maps terabytes
BOOST_AUTO_TEST_CASE(a_memory_limit_ends_in_a_result_or_an_error) {
  const auto limited = [&](int megabytes) {
    return irls("complete t.csv --rank 1 -o x.npy",
                fmt::format("ulimit -d {}000 && OPENBLAS_NUM_THREADS=1 timeout 20", megabytes));
  };
  check_mentions(limited(100).err, {"out of memory"});
  BOOST_TEST(limited(300).code == 0);
  write("t.csv", std::string().append(10'000'000, '\n'));
  check_mentions(limited(300).err, {"t.csv", "lines would not fit"});
  write("t.csv", std::string(1'000'000, ','));
  check_mentions(limited(300).err, {"t.csv: line 1", "fields would not fit"});
}
#endif

BOOST_AUTO_TEST_CASE(settings_and_flags_are_never_dropped) {
  write("c.toml", "preset = 'default'\noperator.data = 't.csv'\nterm.smoothing.order = 1\n");
  check_mentions(irls("run c.toml --set preset=irls-m --print-config").out, {"schatten", "left"});
  BOOST_TEST(irls("complete t.csv --rank 1 --model M.NPZ").code == 0);
  check_refused("predict M.NPZ t.csv --format tabel", {"'table'?"});
}

BOOST_AUTO_TEST_CASE(a_quantile_of_no_magnitudes_is_zero) {
  BOOST_TEST(irls("complete t.csv --preset hm-irls --rank 1 --noise 1 --set "
                  "term.smoothing=quantile -o x.npy")
                 .code == 0);
  check_values("x.npy", std::vector<double>(12));
}

BOOST_AUTO_TEST_CASE(a_partial_svd_ends_where_the_factors_do) {
  BOOST_TEST(irls("complete t.csv --rank 1 --noise 1 -o x.npy", "timeout -s KILL 20").code == 0);
  check_values("x.npy", std::vector<double>(12));
}

BOOST_AUTO_TEST_CASE(a_model_of_rank_zero_fills_new_rows_with_zeros) {
  BOOST_TEST(irls("complete t.csv --rank 1 --noise 1 --model m.npz").code == 0);
  BOOST_TEST(irls("predict m.npz t.csv -o x.npy").code == 0);
  check_values("x.npy", {1, 2, 0, 2, 0, 6, 3, 6, 9, 0, 8, 12});
}

BOOST_AUTO_TEST_CASE(undetermined_data_gets_a_warning) {
  write("thin.csv", "a,b,c,d\n1,2,,4\n2,,,8\n3,6,,\n,8,,16\n");
  const Outcome outcome = irls("complete thin.csv --rank 2 -o out.csv -q");
  check_mentions(outcome.err, {"9 entries are fewer than the 12 degrees of freedom",
                               "column 3 ('c') has no observed value"});
  BOOST_TEST(has("out.csv"));
}

BOOST_AUTO_TEST_CASE(full_and_zero_matrices_just_work) {
  write("full.csv", "1,5,2\n7,3,3\n0,4,9\n");
  write("zero.csv", "0,0,\n,0,0\n0,,0\n");
  for (const std::string preset : {"default", "irls-m", "hm-irls", "am-irls", "matrix-irls"}) {
    BOOST_TEST(irls("complete full.csv --rank 1 -o out.npy --preset " + preset).code == 0);
    check_values("out.npy", {1, 5, 2, 7, 3, 3, 0, 4, 9});
    BOOST_TEST(
        irls("complete zero.csv --rank 1 -o out.npy --model m.npz --preset " + preset).code == 0);
    check_values("out.npy", std::vector<double>(9));
  }
}

BOOST_AUTO_TEST_SUITE_END()
