// Times the fused pass of tangent-cg on one thread, beside a plain read of memory.
#include <fmt/format.h>

#include <chrono>

#include "irls/base/parallel.hpp"
#include "irls/base/random.hpp"
#include "irls/linalg/dense.hpp"
#include "irls/linalg/sampled.hpp"

namespace {

using namespace irls;

double least_seconds(const auto& action) {
  double least = HUGE_VAL;
  for (int repeat = 0; repeat < 7; ++repeat) {
    const auto start = std::chrono::steady_clock::now();
    action();
    least = std::min(
        least, std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
  }
  return least;
}

void time_pass(Index side, Index per_line, double bytes_per_second) {
  constexpr Index rank = 10;
  Random random(1);
  Cells cells;
  for (const Index cell : random.choose(side * side, side * per_line)) {
    cells.row.push_back(static_cast<std::int32_t>(cell / side));
    cells.col.push_back(static_cast<std::int32_t>(cell % side));
  }
  const Pattern pattern({side, side}, cells);
  std::vector<Matrix<float>> records(6);
  for (Matrix<float>& part : records) part = to_records<float>(random.probes<double>(side, rank));
  const Pass<float> pass{.width = rank,
                         .u = records[0].data(),
                         .v = records[1].data(),
                         .a = records[2].data(),
                         .b = records[3].data(),
                         .to_rows = records[4].data(),
                         .to_columns = records[5].data()};
  const double seconds = least_seconds([&] { run_pass(pattern, pass); });

  // With the rows in cache, a segment still reads three records of its column and writes one.
  Index segments = 0;
  pattern.for_each_tile(true, [&](std::span<const Segment> tile) { segments += std::ssize(tile); });
  const double bytes =
      4.0 * pattern.size() + (sizeof(Segment) + 4.0 * 64) * segments + 4.0 * 64 * side;
  fmt::print("| {} | {} | {:.1f} | {:.1f} |\n", side, per_line, 1e9 * seconds / pattern.size(),
             1e9 * bytes / bytes_per_second / pattern.size());
}

}  // namespace

int main() {
  const ThreadLimit one_thread(1);
  const RealVector array = RealVector::Ones(50'000'000);
  const double bytes_per_second =
      8.0 * array.size() / least_seconds([&] { inner<double>(array, array); });
  fmt::print(
      "One thread reads {:.1f} GB/s.\n\n| Side | Entries a line | ns an entry | Bound if its "
      "traffic went to memory |\n|---|---|---|---|\n",
      bytes_per_second / 1e9);
  time_pass(2000, 100, bytes_per_second);
  time_pass(10'000, 60, bytes_per_second);
  time_pass(100'000, 60, bytes_per_second);
}
