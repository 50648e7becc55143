#include "irls/linalg/team.hpp"

#include "irls/linalg/dense.hpp"
#include "irls/linalg/sampled.hpp"
#include "support/checks.hpp"
#include "support/problems.hpp"
#include "support/threads.hpp"

using namespace irls;
using namespace irls::test;

namespace {

void check_all_end_with(const std::vector<std::optional<std::string>>& outcomes,
                        const std::string& expected) {
  for (const auto& outcome : outcomes) BOOST_TEST(outcome.value_or("success") == expected);
}

/// A matrix's rows that belong to a shard.
template <Scalar S>
Matrix<S> own_rows(const Matrix<S>& whole, const Shard& shard, Axis axis) {
  const Shape own = shard.own(shard.whole({}));
  return whole.middleRows(shard.first(axis), axis == Axis::rows ? own.rows : own.cols);
}

}  // namespace

BOOST_AUTO_TEST_CASE(reductions_follow_their_definitions) {
  const std::vector<Index> starts{0, 2, 2, 3};
  std::vector<std::vector<double>> found(3);
  std::vector<std::string> texts;
  const auto outcomes = run_team(3, [&](const Team& team) {
    const double rank = team.index();
    std::vector<double> own(starts[team.index() + 1] - starts[team.index()], 10 * rank + 1);
    std::vector<double> whole(3);
    team.gather(own.data(), starts, whole.data());
    team.scatter_add(whole.data(), starts, own.data());
    found[team.index()] = {team.sum(rank), team.max(-rank), whole[1], whole[2],
                           own.empty() ? 0 : own[0]};
    const std::string word = team.broadcast(team.leads() ? "a" : "unheard");
    if (auto all = team.collect(word + std::string(team.index(), 'b')); !all.empty()) texts = all;
  });
  check_all_end_with(outcomes, "success");
  BOOST_TEST(found[0] == (std::vector<double>{3, 0, 1, 21, 4}));
  BOOST_TEST(found[1] == (std::vector<double>{3, 0, 1, 21, 0}));
  BOOST_TEST(found[2] == (std::vector<double>{3, 0, 1, 21, 84}));
  BOOST_TEST(texts == (std::vector<std::string>{"a", "ab", "abb"}));
}

BOOST_AUTO_TEST_CASE(one_failure_ends_every_process_with_its_message) {
  const auto failing = [](int first) {
    return run_team(3, [=](const Team& team) {
      team.wait();
      if (team.index() >= first) throw Error("trouble {}", team.index());
      team.wait();
    });
  };
  check_all_end_with(failing(0), "trouble 0");
  check_all_end_with(failing(1), "rank 1: trouble 1");
  check_all_end_with(failing(2), "rank 2: trouble 2");
}

BOOST_AUTO_TEST_CASE(a_breakdown_is_survived_only_if_it_is_common) {
  const auto stuck = [](int first) {
    return run_team(2, [=](const Team& team) {
      if (team.index() >= first) team.require_common("not finite");
      team.wait();
    });
  };
  check_all_end_with(stuck(0), "success");
  check_all_end_with(stuck(1), "rank 1: not finite");
}

BOOST_AUTO_TEST_CASE(only_the_leader_may_finish_early) {
  const auto without = [](int absent) {
    return run_team(2, [=](const Team& team) {
      if (team.index() != absent) team.wait();
    });
  };
  check_all_end_with(without(0), "success");
  check_all_end_with(without(1), "the processes are out of step");
  check_all_end_with(run_team(2,
                              [](const Team& team) {
                                std::vector<double> values(team.index() + 1);
                                team.sum(values.data(), std::ssize(values));
                              }),
                     "the processes are out of step");
}

// Each process has fewer rows than there are columns, and with rank 2 Cholesky QR gives up.
BOOST_AUTO_TEST_CASE_TEMPLATE(a_shared_svd_matches_the_plain_one, S, BothScalars) {
  Random random(1);
  for (const Index rank : {2, 5}) {
    const Matrix<S> a = low_rank<S>({11, 5}, rank, random);
    Matrix<S> u(11, 5);
    Svd<S> shared;
    check_all_end_with(run_team(3,
                                [&](const Team& team) {
                                  const Shard shard(team, {11, 3}, {0, 1, 2, 3});
                                  const Svd<S> own = svd(own_rows(a, shard, Axis::rows), team);
                                  u.middleRows(shard.first(Axis::rows), own.u.rows()) = own.u;
                                  if (team.leads()) shared = own;
                                }),
                       "success");
    BOOST_TEST((shared.values - svd(a).values).norm() < 1e-12);
    BOOST_TEST((adjoint_times(u, u) - Matrix<S>::Identity(5, 5)).norm() < 1e-12);
    const Matrix<S> scaled = u * shared.values.asDiagonal();
    BOOST_TEST(relative_error<S>(times_adjoint(scaled, shared.v), a) < 1e-12);
  }
}

// There are enough rows for the blocks to be summed in several rounds.
BOOST_AUTO_TEST_CASE_TEMPLATE(shared_gram_blocks_match_the_plain_ones, S, BothScalars) {
  constexpr Index width = 12;
  const Shape shape{3001, 40};
  Random random(2);
  const Cells cells = random_cells(shape, 30'000, 0, random);
  const Matrix<S> v = random.gaussian<S>(shape.cols, width);
  const Matrix<S> b = random.gaussian<S>(shape.rows, width);
  const auto solved = [&](const Shard& shard, const Cells& own) {
    const Pattern pattern(shape, own, nullptr, shard);
    const Shape size = shard.own(shape);
    const Matrix<S> own_b = to_records<S>(b.middleRows(shard.first(Axis::rows), size.rows));
    Matrix<S> x = own_b;
    GramBlocks<S>(pattern.lines(Axis::rows), nullptr,
                  to_records<S>(v.middleRows(shard.first(Axis::columns), size.cols)),
                  RealVector::Ones(width), shard)
        .solve(own_b, x);
    return x;
  };
  const Matrix<S> expected = solved({}, cells);
  Matrix<S> found = Matrix<S>::Zero(expected.rows(), expected.cols());
  check_all_end_with(run_team(3,
                              [&](const Team& team) {
                                const Shard shard(team, shape, {0, 7, 30, 40});
                                Cells own;
                                for (Index k = 0; k < cells.size(); ++k) {
                                  const Index col = cells.col[k] - shard.first(Axis::columns);
                                  if (col < 0 || col >= shard.own(shape).cols) continue;
                                  own.row.push_back(cells.row[k]);
                                  own.col.push_back(cells.col[k]);
                                }
                                const Matrix<S> x = solved(shard, own);
                                found.middleCols(shard.first(Axis::rows), x.cols()) = x;
                              }),
                     "success");
  BOOST_TEST(relative_error(found, expected) < 1e-5);
}
