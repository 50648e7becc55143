#include "irls/app/completion.hpp"
#include "irls/job/job.hpp"
#include "irls/linalg/convert.hpp"
#include "support/checks.hpp"
#include "support/driver.hpp"
#include "support/problems.hpp"

using namespace irls;
using namespace irls::test;

namespace {

template <Scalar S>
struct Filled {
  explicit Filled(Inputs& inputs, const CompletionOptions& options = {})
      : plan(plan_completion("data", options, registry(), inputs)),
        solution(Job::prepare(plan.config, registry(), inputs)->solve()),
        x(to_matrix<S>(solution.estimate->rows(0, solution.estimate->shape().rows),
                       solution.estimate->shape())) {}

  CompletionPlan plan;
  Solution solution;
  Matrix<S> x;
};

/// Gaussian rows with a known covariance, so that the best possible filling is known too.
struct GaussianTable {
  GaussianTable() {
    Random random(1);
    const RealMatrix mix = random.gaussian<double>(10, 10) *
                           RealVector::LinSpaced(10, 0.3, 1.3).array().pow(4).matrix().asDiagonal();
    covariance = times_adjoint(mix, mix);
    standard = times_adjoint(random.gaussian<double>(1200, 10), mix);
    cells = random_cells({1200, 10}, 9600, 1, random);
    units = RealVector::LinSpaced(10, -4, 5).unaryExpr(
        [](double power) { return std::pow(10, power); });
    truth = (standard.array() + 50).matrix() * units.asDiagonal();
  }

  /// The conditional means under the true covariance.
  RealMatrix best_possible() const {
    RealMatrix best = standard;
    const Pattern pattern({1200, 10}, cells);
    const Lines& rows = pattern.lines(Axis::rows);
    for (Index i = 0; i < rows.count(); ++i) {
      const std::vector<int> seen(&rows.crossing[rows.start[i]],
                                  rows.crossing.data() + rows.start[i + 1]);
      const RealMatrix z =
          Cholesky<double>(covariance(seen, seen)).solve(standard(i, seen).transpose());
      best.row(i) = times(RealMatrix(covariance(Eigen::seqN(0, 10), seen)), z).transpose();
    }
    return best;
  }

  double error(const RealMatrix& x) const {
    return ((x - truth) * units.cwiseInverse().asDiagonal()).norm();
  }

  RealMatrix covariance, standard, truth;
  RealVector units;
  Cells cells;
};

}  // namespace

BOOST_AUTO_TEST_CASE_TEMPLATE(exact_low_rank_is_recognised, S, BothScalars) {
  for (const Index rank : {1, 6, 11}) {
    Completion<S> data({120, 100}, rank, 7000, rank);
    const Filled<S> filled(data.inputs);
    BOOST_TEST(filled.plan.selection->description == fmt::format("exactly rank {}", rank));
    BOOST_TEST(relative_error(filled.x, data.truth) < 1e-8);
  }
}

BOOST_AUTO_TEST_CASE(a_preset_without_a_rank_gets_the_one_that_validates_best) {
  Completion<double> data({60, 50}, 3, 1800, 1);
  const Filled<double> filled(data.inputs, {.preset = "matrix-irls"});
  BOOST_TEST(filled.plan.selection->description == "rank 3");
  BOOST_TEST(relative_error(filled.x, data.truth) < 1e-8);
}

BOOST_FIXTURE_TEST_CASE(a_table_in_mixed_units_comes_near_the_best_possible, GaussianTable) {
  Inputs inputs;
  inputs.provide("data", observe(truth, cells));
  const Filled<double> filled(inputs);
  const double best = (best_possible() - standard).norm();

  BOOST_TEST(error(filled.x) < 1.1 * best);
  BOOST_TEST(name_of(filled.solution.summary.status) == "converged");

  // The stored model gives the same cells, and fills the rows as new ones about as well.
  const StoredModel model = filled.solution.estimate->model();
  BOOST_TEST(predict(model, {{7}, {0}}).real[0] == filled.x(7, 0),
             boost::test_tools::tolerance(1e-10));
  BOOST_TEST(error(to_matrix<double>(fill_rows(model, *inputs.matrix("data").observed),
                                     {1200, 10})) < 1.1 * best);
}

BOOST_AUTO_TEST_CASE(the_photo_needs_no_flag_and_its_config_reproduces_it) {
  const Shell shell;
  const Outcome outcome = shell.irls("complete " + example("camera/camera-holes.csv") +
                                     " -o a.npy --model a.npz --print-config --report r.html");
  BOOST_TEST(outcome.code == 0);
  check_mentions(outcome.err, {"Filled 32,693 holes", "The typical error"});
  const auto values = [](const std::filesystem::path& path) -> RealMatrix {
    return to_vector<double>(read_array(path).values);
  };
  BOOST_TEST(relative_error(values(shell.path("a.npy")),
                            values(example("camera/camera-full.csv"))) < 0.06);
  check_mentions(shell.read("r.html"), {"Smoothing", "data:image/png;base64,", "[tiles]"});

  shell.write("c.toml", outcome.out);
  BOOST_TEST(shell.irls("run c.toml --model b.npz --threads 1").code == 0);
  BOOST_TEST((shell.read("a.npz") == shell.read("b.npz")));
}

BOOST_AUTO_TEST_CASE(odd_columns_have_their_documented_result) {
  const Shell shell;
  std::string table = "<i>x,label,constant,empty,zeros,double\n";
  for (int i = 1; i <= 40; ++i) {
    table += fmt::format("{},r{},{},,{},{}\n", i, i, i == 7 ? "" : "0.1", i == 8 ? "" : "0",
                         i == 9 || i == 40 ? "" : std::to_string(2 * i));
  }
  shell.write("t.csv", table);
  const Outcome outcome = shell.irls("complete t.csv -o out.csv --clip ,75 --report r.html");
  BOOST_TEST(outcome.code == 0);
  check_mentions(outcome.err, {"'empty'", "no observed value"});
  check_mentions(shell.read("out.csv"), {"\n7,r7,0.1,,0,14\n", "\n8,r8,0.1,,0,16\n",
                                         "\n39,r39,0.1,,0,78\n", "\n40,r40,0.1,,0,75\n"});
  const std::string out = shell.read("out.csv");
  BOOST_TEST(std::abs(std::stod(out.substr(out.find("\n9,r9,0.1,,0,") + 13)) - 18) < 0.1);
  BOOST_TEST(shell.read("r.html").find("<i>") == std::string::npos);
  check_mentions(shell.read("r.html"), {"&#60;i&#62;x"});

  shell.write("tiny.csv", "a,b\n1,2\n3,\n");
  BOOST_TEST(shell.irls("complete tiny.csv -o out.csv").code == 0);
  BOOST_TEST(shell.read("out.csv") == "a,b\n1,2\n3,2\n");
}

BOOST_AUTO_TEST_CASE(ratings_beat_their_biases_and_fall_back_on_them) {
  Random random(2);
  const RealMatrix taste = 0.5 * low_rank<double>({300, 200}, 2, random);
  const RealMatrix generosity = 0.5 * random.gaussian<double>(300, 1),
                   quality = 0.5 * random.gaussian<double>(200, 1);
  const Cells cells = random_cells({300, 200}, 12'000, 5, random);
  std::string train = "user,item,stars,when\n", test = "user,item\n";
  std::vector<double> expected;
  for (Index k = 0; k < cells.size(); ++k) {
    const int user = cells.row[k], item = cells.col[k];
    const double stars = 3 + generosity(user) + quality(item) + taste(user, item);
    if (k % 10 == 0) {
      test += fmt::format("u{},item {}\n", user, item);
      expected.push_back(stars);
    } else {
      train += fmt::format("u{},item {},{:.3f},{}\n", user, item, stars + 0.3 * random.normal(), k);
    }
  }
  const Shell shell;
  shell.write("train.csv", train);
  shell.write("test.csv", test + "u0,unheard of\n");
  BOOST_TEST(shell.irls("complete train.csv --model m.npz").code == 0);
  check_mentions(shell.irls("predict m.npz test.csv -o p.npy").err, {"1 ", "bias"});
  const RealVector found = to_vector<double>(read_array(shell.path("p.npy")).values);
  const RealVector wanted = to_vector<double>({expected});
  BOOST_TEST((found.head(wanted.size()) - wanted).norm() <
             0.4 * taste.norm() * std::sqrt(1200.0 / taste.size()));
  BOOST_TEST(std::abs(found(wanted.size()) - 3 - generosity(0)) < 0.4);
}
