#include "irls/base/parallel.hpp"

#include <atomic>
#include <chrono>
#include <thread>

#include "support/checks.hpp"
#include "support/problems.hpp"

using namespace irls;
using namespace irls::test;
using namespace std::chrono_literals;

namespace {

/// Runs `work` in one piece of a loop whose other piece has thrown. Returns false if there was no
/// second thread to do that.
bool ran_beside_a_failure(const std::function<void()>& work) {
  std::atomic<bool> begun = false;
  const auto loop = [&] {
    parallel_for(2, 1, [&](Index piece, Index) {
      if (piece == 0) {
        for (int wait = 0; wait < 2000 && !begun; ++wait) std::this_thread::sleep_for(1ms);
        throw Error("the first piece failed");
      }
      begun = true;
      std::this_thread::sleep_for(50ms);
      work();
    });
  };
  BOOST_CHECK_THROW(loop(), Error);
  return begun;
}

}  // namespace

BOOST_AUTO_TEST_CASE(a_failure_elsewhere_does_not_cut_a_loop_short) {
  std::atomic<Index> items = 0;
  const bool ran = ran_beside_a_failure(
      [&] { parallel_for(100, 3, [&](Index begin, Index end) { items += end - begin; }); });
  BOOST_TEST(items == (ran ? 100 : 0));
}

BOOST_AUTO_TEST_CASE(a_failure_elsewhere_does_not_cut_a_pass_over_tiles_short) {
  Random random(1);
  const Shape shape{20'000, 500};
  const Pattern pattern(shape, random_cells(shape, 200'000, 0, random));
  std::atomic<Index> cells = 0;
  const bool ran = ran_beside_a_failure([&] {
    pattern.for_each_tile(true, [&](std::span<const Segment> tile) {
      for (const Segment& segment : tile) cells += segment.end - segment.begin;
    });
  });
  BOOST_TEST(cells == (ran ? pattern.size() : 0));
}
