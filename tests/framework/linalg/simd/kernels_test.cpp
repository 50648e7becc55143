// The vector kernels against plain loops, with each instruction set that the processor has. It
// needs nothing but them and Highway, so that it can be built for another processor.
#include <array>
#include <cmath>
#include <cstdio>
#include <random>

#include "linalg/simd/kernels.hpp"
#include "linalg/simd/targets.hpp"

// After targets.hpp.
#include <hwy/aligned_allocator.h>
#include <hwy/targets.h>

using namespace irls;

namespace {

constexpr int line_count = 21;
constexpr int crossing_count = 290;

/// Random lines, with a value for each slot and a record for each crossing line.
template <class T>
struct Sample {
  explicit Sample(Index width)
      : order(width),
        stride(width * sizeof(T) <= 32 ? 32 / sizeof(T)
                                       : (width * sizeof(T) + 63) / 64 * 64 / sizeof(T)),
        records(draw(crossing_count)) {
    lines.start = {0};
    for (int line = 0; line < line_count; ++line) {
      for (int crossing = 0; crossing < crossing_count; ++crossing) {
        if (line == 3 || (line != 5 && normal(generator) < 1)) continue;
        lines.cell.push_back(static_cast<int>(values.size()));
        lines.crossing.push_back(crossing);
        values.push_back(normal(generator));
      }
      lines.start.push_back(std::ssize(values));
    }
  }

  hwy::AlignedFreeUniquePtr<T[]> zeros(Index count) const {
    auto numbers = hwy::AllocateAligned<T>(count);
    std::fill_n(numbers.get(), count, T{});
    return numbers;
  }

  hwy::AlignedFreeUniquePtr<T[]> draw(Index count) {
    auto drawn = zeros(count * stride);
    for (Index k = 0; k < count * stride; ++k)
      drawn[k] = k % stride < order ? normal(generator) : 0;
    return drawn;
  }

  const T* record(Index slot) const { return &records[lines.crossing[slot] * stride]; }

  double dot(const T* first, const T* second) const {
    double sum = 0;
    for (Index j = 0; j < order; ++j) sum += double{first[j]} * second[j];
    return sum;
  }

  std::mt19937 generator{1};
  std::normal_distribution<T> normal;
  Index order;
  Index stride;
  hwy::AlignedFreeUniquePtr<T[]> records;
  Lines lines;
  std::vector<double> values;
};

/// The largest error of a pass that samples U B*, and multiplies that by U.
template <class T>
double pass_error(Index order) {
  Sample<T> sample(order);
  const Lines& lines = sample.lines;
  const auto b = sample.draw(line_count);
  const auto to_rows = sample.zeros(crossing_count * sample.stride);
  const auto to_columns = sample.zeros(line_count * sample.stride);
  std::vector<double> stored(sample.values.size());
  std::vector<Segment> tile;
  tile.reserve(line_count);
  for (int line = 0; line < line_count; ++line)
    tile.push_back(
        {line, static_cast<int>(lines.start[line]), static_cast<int>(lines.start[line + 1])});
  simd::pass(tile,
             simd::Operands<T>{order, sample.stride, lines.crossing.data(), sample.records.get(),
                               b.get(), nullptr, b.get(), sample.values.data(), 1, stored.data(),
                               nullptr, to_rows.get(), to_columns.get()});
  double error = 0;
  for (const auto& [line, begin, end] : tile) {
    double sum = 0;
    for (Index slot = begin; slot < end; ++slot) {
      const double value =
          sample.values[slot] + sample.dot(sample.record(slot), &b[line * sample.stride]);
      error = std::max(error, std::abs(value - stored[slot]));
      sum += value * sample.record(slot)[order - 1];
    }
    error = std::max(error, std::abs(sum - to_columns[line * sample.stride + order - 1]));
  }
  return error;
}

/// The largest error of solving with the Gram blocks of the first batch.
template <class T>
double gram_error(Index order) {
  Sample<T> sample(order);
  const auto x = sample.draw(simd::batch);
  const auto b = sample.zeros(simd::batch * sample.stride);
  const std::vector<double> shift(order, 5);
  for (Index line = 0; line < simd::batch; ++line) {
    const T* known = &x[line * sample.stride];
    for (Index j = 0; j < order; ++j) {
      double sum = shift[j] * known[j];
      for (Index slot = sample.lines.start[line]; slot < sample.lines.start[line + 1]; ++slot)
        sum += sample.record(slot)[j] * sample.dot(sample.record(slot), known);
      b[line * sample.stride + j] = static_cast<T>(sum);
    }
  }
  const auto blocks = sample.zeros(order * order * simd::batch);
  const auto scratch = sample.zeros(order * simd::batch);
  const simd::GramKernels& kernels = simd::gram_kernels();
  std::get<simd::SumBatch<T>>(kernels)(
      {sample.lines, order, sample.stride, sample.records.get(), nullptr}, 0, blocks.get());
  std::get<simd::FactoriseBatch<T>>(kernels)(blocks.get(), order, shift.data());
  std::get<simd::SolveBatch<T, T>>(kernels)(blocks.get(), order, sample.stride, b.get(), b.get(),
                                            scratch.get());
  double error = 0;
  for (Index k = 0; k < simd::batch * sample.stride; ++k)
    error = std::max<double>(error, std::abs(b[k] - x[k]));
  return error;
}

/// After an update of every line, the largest gradient of its objective, and the error of the sums.
template <class T>
double update_error(Index order) {
  Sample<T> sample(order);
  const Lines& lines = sample.lines;
  const auto spread = sample.draw(crossing_count);
  for (Index k = 0; k < crossing_count * sample.stride; ++k) spread[k] *= spread[k] / 10;
  const std::vector<double> ridge(order, 5);
  std::vector<double> coefficients(order * line_count, 0.1);
  std::vector<double> variances(coefficients.size());
  const simd::UpdateOperands<T> operands{lines,
                                         sample.values.data(),
                                         order % 2 == 0,
                                         2,
                                         order,
                                         sample.stride,
                                         sample.records.get(),
                                         spread.get(),
                                         ridge.data(),
                                         1,
                                         coefficients.data(),
                                         variances.data()};
  const auto scratch = sample.zeros(simd::update_scratch(order, sample.stride));
  double explained = 0;
  for (Index first = 0; first < line_count; first += simd::batch)
    explained += simd::update_batch(operands, first, scratch.get()).explained;

  double error = std::abs(variances[3] - 1 / ridge[0]);  // Line 3 is empty.
  for (Index line = 0; line < line_count; ++line) {
    const auto coefficient = [&](Index j) { return coefficients[j * line_count + line]; };
    std::vector<double> gradient(order);
    for (Index slot = lines.start[line]; slot < lines.start[line + 1]; ++slot) {
      double misfit = 2 * sample.values[slot];
      explained -= misfit * misfit;
      for (Index j = 0; j < order; ++j) misfit -= sample.record(slot)[j] * coefficient(j);
      explained += misfit * misfit;
      for (Index j = 0; j < order; ++j) {
        gradient[j] += misfit * sample.record(slot)[j] -
                       spread[lines.crossing[slot] * sample.stride + j] * coefficient(j);
      }
    }
    for (Index j = 0; j < order; ++j)
      error = std::max(error, std::abs(gradient[j] - ridge[j] * coefficient(j)));
  }
  return std::max(error, std::abs(explained) / line_count);
}

struct KernelCheck {
  const char* name;
  double (*error)(Index order);
  double bound;
};

constexpr std::array kernel_checks{KernelCheck{"pass, float", pass_error<float>, 1e-3},
                                   KernelCheck{"pass, double", pass_error<double>, 1e-12},
                                   KernelCheck{"gram, float", gram_error<float>, 3e-3},
                                   KernelCheck{"gram, double", gram_error<double>, 1e-10},
                                   KernelCheck{"update, float", update_error<float>, 1e-2},
                                   KernelCheck{"update, double", update_error<double>, 1e-10}};

}  // namespace

int main() {
  int passed = 0;
  int failed = 0;
  for (const std::int64_t target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    std::printf("%s\n", hwy::TargetName(target));
    for (const auto& [name, error_at, bound] : kernel_checks) {
      for (const Index order : {1, 3, 4, 5, 7, 8, 10, 15, 16, 19, 35}) {
        const double error = error_at(order);
        ++(error < bound ? passed : failed);
        if (!(error < bound)) std::printf("  %s, order %td: an error of %g\n", name, order, error);
      }
    }
  }
  std::printf("%d passed, %d failed\n", passed, failed);
  return failed == 0 && passed > 0 ? 0 : 1;
}
