#include "irls/kit/grid.hpp"

#include <numeric>

#include "irls/kit/planes.hpp"

namespace irls {

Index cells_in(std::span<const Index> lengths) {
  return std::accumulate(lengths.begin(), lengths.end(), Index{1}, std::multiplies());
}

AxisLayout axis_layout(std::span<const Index> lengths, Index axis) {
  return {cells_in(lengths.first(axis)), lengths[axis], cells_in(lengths.subspan(axis + 1))};
}

Vector<Index> places_in(std::span<const Index> other, std::span<const Index> lengths,
                        const std::function<Index(Index, Index)>& position) {
  return sums_over_axes<Index>(lengths, [&](Index axis, Index at) {
    const Index moved = position(axis, at);
    return moved < 0 ? -cells_in(other) : moved * cells_in(other.first(axis));
  });
}

std::vector<Index> response_axes(const FourierGram& gram) {
  if (gram.lengths.empty()) return {gram.response.rows(), gram.response.cols()};
  return gram.lengths;
}

template <Scalar S>
std::vector<Index> varying_axes(const Matrix<S>& values, std::span<const Index> lengths) {
  std::vector<Index> varying;
  for (Index axis = 0; axis < std::ssize(lengths); ++axis) {
    const auto [inner, length, outer] = axis_layout(lengths, axis);
    for (Index block = 0; block < outer && length > 1; ++block) {
      const S* const first = values.data() + block * inner * length;
      if (std::equal(first + inner, first + inner * length, first)) continue;
      varying.push_back(axis);
      break;
    }
  }
  return varying;
}

template std::vector<Index> varying_axes(const RealMatrix&, std::span<const Index>);
template std::vector<Index> varying_axes(const Matrix<Complex>&, std::span<const Index>);

std::vector<Index> FilterGrid::block() const {
  return {lengths.begin(), lengths.begin() + 1 + (along.empty() ? 0 : std::ranges::max(along))};
}

FourierGram FilterGrid::summed_gram(const std::function<RealVector(Index)>& line,
                                    FourierGram::Match match) const {
  FourierGram gram{{}, match, block()};
  std::vector<RealVector> lines(gram.lengths.size());
  for (const Index axis : along) lines[axis] = line(lengths[axis]);
  gram.response = sums_over_axes<double>(gram.lengths, [&](Index axis, Index at) {
    return lines[axis].size() > 0 ? lines[axis](at) : 0;
  });
  gram.response.resize(lengths.front(), gram.response.size() / lengths.front());
  return gram;
}

AxisChoice::AxisChoice(const Parameters& parameters, Axes axes, std::vector<Index> chosen)
    : axes_(std::move(axes)),
      chosen_(parameters.has("axes") ? parameters.integers("axes") : std::move(chosen)),
      channels_(channels_of(parameters)),
      slices_(parameters.has("slices") ? parameters.integer("slices") : 1) {
  if (axes_.count() < 3 && !axes_.colour) return;
  const auto refuse = [&](const char* name, const char* instead) {
    parameters.reject(name,
                      fmt::format("cuts a matrix into planes, but X is an array of {}; use {}",
                                  axes_.text(), instead));
  };
  if (slices_ > 1) refuse("slices", "`axes`");
  if (channels_ > 1 && (!axes_.colour || axes_.lengths[*axes_.colour] != channels_))
    refuse("channels", "`colour_axis`");
  channels_ = 1;
}

FilterGrid AxisChoice::whole_grid(Shape input) const {
  const Axes own = axes_.of(input);
  if (channels_ * slices_ > 1) {
    FilterGrid planes{{input.rows, plane_of(input, channels_ * slices_).cols}, {0, 1}};
    if (slices_ > 1) {
      planes.lengths.push_back(slices_);
      planes.along.push_back(2);
    }
    if (channels_ > 1) {
      planes.colour = std::ssize(planes.lengths);
      planes.along.push_back(*planes.colour);
      planes.lengths.push_back(channels_);
    }
    return planes;
  }
  FilterGrid grid;
  for (Index axis = 0; axis < own.count(); ++axis) {
    grid.along.push_back(stored_axis(axis, own.count()));
    grid.lengths.push_back(own.lengths[grid.along.back()]);
  }
  if (own.colour) grid.colour = grid.along[*own.colour];
  return grid;
}

FilterGrid AxisChoice::grid(Shape input) const {
  FilterGrid grid = whole_grid(input);
  if (chosen_.empty()) {
    std::erase(grid.along, grid.colour);
    return grid;
  }
  const std::vector<Index> all = std::exchange(grid.along, {});
  const Index count = std::ssize(all);
  for (const Index axis : chosen_) {
    if (axis < -count || axis >= count)
      throw Error("names the axis {}, but those of X are 0 to {}", axis, count - 1);
    const Index stored = all[(axis + count) % count];
    if (grid.works_along(stored)) throw Error("names the axis {} twice", (axis + count) % count);
    grid.along.push_back(stored);
  }
  return grid;
}

}  // namespace irls
