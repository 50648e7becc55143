#include "kit/half_spectrum.hpp"

#include <numeric>

namespace irls {
namespace {

/// The half spectrum of a block.
class SpectrumRuns {
 public:
  static constexpr Index width = 2 * fourier_lanes;

  SpectrumRuns(Shape shape, Index runs, const double* x)
      : shape_(shape),
        runs_(runs),
        batches_((shape.cols + width - 1) / width),
        // One more element keeps the runs out of each other's cache sets.
        stride_(batches_ * width + 1),
        down_(FourierPlan::of(shape.rows)),
        values_(std::make_unique_for_overwrite<ComplexLanes[]>(runs * stride_)) {
    for_each_batch(batches_, down_->room(), [&](Index batch, ComplexLanes* data) {
      simd::pack_columns(pairs_of(batch), x + batch * width * shape.rows, data);
      down_->run(data);
      simd::split_spectra(pairs_of(batch), data, &values_[batch * width]);
    });
  }

  /// Calls body(number, plan, line, spare) with each line along the axis, and replaces the line by
  /// `spare`. That is in the order of a transform if `is_scrambled`.
  void along(const AxisLayout& axis, bool is_scrambled, const auto& body) {
    const auto plan = FourierPlan::of(axis.length);
    const Index lines = axis.inner * axis.outer;
    const bool is_in_place = axis.inner == 1 && plan->room() == axis.length;
    for_each_batch(runs_ * lines, 2 * plan->room(), [&](Index number, ComplexLanes* spare) {
      ComplexLanes* const line =
          &values_[number / lines * stride_ + line_start(axis, number % lines)];
      ComplexLanes* const work = is_in_place ? line : spare + plan->room();
      for (Index k = 0; !is_in_place && k < axis.length; ++k) work[k] = line[k * axis.inner];
      body(number, *plan, work, spare);
      for (Index k = 0; k < axis.length; ++k)
        line[k * axis.inner] = spare[is_scrambled ? plan->places()[k] : k];
    });
  }

  void write(double* result) {
    for (Index run = 0; run < runs_; ++run) {
      ComplexLanes* const line = &values_[run * stride_];
      std::fill(line + shape_.cols, line + stride_, line[shape_.cols - 1]);
    }
    for_each_batch(batches_, down_->room(), [&](Index batch, ComplexLanes* data) {
      simd::join_spectra(pairs_of(batch), &values_[batch * width], data);
      down_->run(data);
      simd::unpack_columns(pairs_of(batch), data, result + batch * width * shape_.rows);
    });
  }

 private:
  simd::ColumnPairs pairs_of(Index batch) const {
    return {shape_.rows, std::min(width, shape_.cols - batch * width), down_->places().data(),
            stride_};
  }

  Shape shape_;
  Index runs_;
  Index batches_;
  Index stride_;
  std::shared_ptr<const FourierPlan> down_;
  std::unique_ptr<ComplexLanes[]> values_;
};

}  // namespace

std::optional<HalfSpectrum> HalfSpectrum::of(std::vector<Index> lengths,
                                             std::vector<Index> varying) {
  const Index cells = cells_in(lengths);
  const auto found = std::ranges::find_if(varying, [&](Index axis) {
    return std::min(lengths[axis], cells / lengths[axis]) >= fourier_lanes;
  });
  if (found == varying.end()) return std::nullopt;
  const Index first = *found;
  HalfSpectrum half{axis_layout(lengths, first).inner, {lengths[first], cells / lengths[first]}};
  varying.erase(found);
  std::rotate(lengths.begin(), lengths.begin() + first, lengths.end());
  const Index count = std::ssize(lengths);
  for (const Index axis : varying) {
    half.others.push_back(
        axis_layout(std::span(lengths).subspan(1), (axis + count - first - 1) % count));
  }
  half.last = {1, 1, half.shape.cols};
  if (half.others.empty()) return half;
  half.last = half.others.back();
  half.others.pop_back();
  return half;
}

void HalfSpectrum::filter(const double* x, double* result, const Change& change,
                          const Change& there, const Change& back) const {
  SpectrumRuns spectrum(shape, runs(), x);
  const auto transform = [](Index /*number*/, const FourierPlan& plan, ComplexLanes* line,
                            ComplexLanes* spare) {
    std::copy_n(line, plan.places().size(), spare);
    plan.run(spare);
  };
  for (Index n = 0; n < std::ssize(others); ++n) {
    if (!there) {
      spectrum.along(others[n], true, transform);
      continue;
    }
    spectrum.along(others[n], false, [&](Index, const auto& plan, auto* line, auto* spare) {
      plan.run(line);
      there(n, line, plan.places(), spare);
    });
  }
  spectrum.along(last, true, [&](Index number, const auto& plan, auto* line, auto* spare) {
    plan.run(line);
    change(number, line, plan.places(), spare);
    plan.run(spare);
  });
  for (Index n = 0; n < std::ssize(others); ++n) {
    if (!back) {
      spectrum.along(others[n], true, transform);
      continue;
    }
    std::vector<Index> plain(others[n].length);
    std::iota(plain.begin(), plain.end(), 0);
    spectrum.along(others[n], true, [&](Index, const auto& plan, auto* line, auto* spare) {
      back(n, line, plain, spare);
      plan.run(spare);
    });
  }
  spectrum.write(result);
}

}  // namespace irls
