#include "job/stored/mixture_arrays.hpp"

#include <numeric>

#include "io/entries.hpp"

namespace irls::files {
namespace {

constexpr Index scale_figures = 6;

std::vector<double> finite_values(const ArrayReader& arrays, const char* name,
                                  const std::vector<Index>& shape) {
  Array array = arrays.array(name);
  if (array.shape != shape || array.values.is_complex() || first_non_finite(array.values))
    throw Error("'{}' does not fit the model's other arrays, or has a value that is not finite",
                name);
  return std::move(array.values.real);
}

void require_sound_mixture(bool sound, const char* name) {
  if (!sound) throw Error("'{}' has a value that no model can have", name);
}

Index take_categories(const ArrayReader& arrays, StoredModel& model) {
  const std::vector<std::string> names = arrays.optional_strings("category_names");
  if (names.empty()) return 0;
  const std::vector<std::string> levels = arrays.optional_strings("category_levels");
  const std::vector<std::int32_t> sizes = arrays.integers("category_sizes");
  require_sound_mixture(sizes.size() == names.size() && std::ranges::min(sizes) > 0 &&
                            std::reduce(sizes.begin(), sizes.end(), Index{0}) == std::ssize(levels),
                        "category_sizes");
  auto first = levels.begin();
  for (std::size_t c = 0; c < names.size(); first += sizes[c++])
    model.categories.push_back({names[c], 0, {first, first + sizes[c]}});
  return std::ssize(levels);
}

}  // namespace

void add_mixture_arrays(const StoredModel& model, npz::Arrays& arrays) {
  Numbers shares;
  Numbers scales;
  Numbers cluster_shares;
  Numbers means;
  Numbers weights;
  std::vector<std::int32_t> sizes;
  for (const Mixture& mixture : model.mixtures) {
    shares.real.push_back(mixture.share);
    sizes.push_back(static_cast<std::int32_t>(mixture.clusters.size()));
    for (const auto& [root, shift, centre, unit, low, high] : mixture.scales)
      scales.real.insert(scales.real.end(),
                         {static_cast<double>(root), shift, centre, unit, low, high});
    for (const auto& [share, mean, weight] : mixture.clusters) {
      cluster_shares.real.push_back(share);
      means.real.insert(means.real.end(), mean.begin(), mean.end());
      weights.real.insert(weights.real.end(), weight.data(), weight.data() + weight.size());
    }
  }
  const Index width = std::ssize(model.mixtures.front().scales);
  arrays["mixture_shares"] = npy::encode({shares.size()}, shares);
  arrays["mixture_sizes"] = npy::encode({shares.size()}, sizes);
  arrays["mixture_scales"] = npy::encode({shares.size(), width, scale_figures}, scales);
  arrays["cluster_shares"] = npy::encode({cluster_shares.size()}, cluster_shares);
  arrays["cluster_means"] = npy::encode({cluster_shares.size(), width}, means);
  arrays["cluster_weights"] = npy::encode({cluster_shares.size(), width, width}, weights);
  if (model.categories.empty()) return;
  std::vector<std::string> names;
  std::vector<std::string> levels;
  sizes.clear();
  for (const Category& category : model.categories) {
    names.push_back(category.name);
    levels.insert(levels.end(), category.levels.begin(), category.levels.end());
    sizes.push_back(static_cast<std::int32_t>(category.levels.size()));
  }
  arrays["category_names"] = npy::encode(names);
  arrays["category_levels"] = npy::encode(levels);
  arrays["category_sizes"] = npy::encode({std::ssize(sizes)}, sizes);
}

void take_mixture_arrays(const ArrayReader& arrays, StoredModel& model) {
  const Index width = model.shape.cols + take_categories(arrays, model);
  const std::vector<std::int32_t> sizes = arrays.integers("mixture_sizes");
  require_sound_mixture(!sizes.empty() && std::ranges::min(sizes) > 0, "mixture_sizes");
  const Index clusters = std::reduce(sizes.begin(), sizes.end(), Index{0});
  const auto shares = finite_values(arrays, "mixture_shares", {std::ssize(sizes)});
  const auto scales =
      finite_values(arrays, "mixture_scales", {std::ssize(sizes), width, scale_figures});
  const auto cluster_shares = finite_values(arrays, "cluster_shares", {clusters});
  const auto means = finite_values(arrays, "cluster_means", {clusters, width});
  const auto weights = finite_values(arrays, "cluster_weights", {clusters, width, width});
  require_sound_mixture(std::ranges::min(shares) > 0 &&
                            std::abs(std::reduce(shares.begin(), shares.end()) - 1) < 1e-6,
                        "mixture_shares");
  require_sound_mixture(std::ranges::min(cluster_shares) > 0, "cluster_shares");
  for (Index m = 0, k = 0; m < std::ssize(sizes); ++m) {
    Mixture& mixture = model.mixtures.emplace_back(Mixture{shares[m]});
    for (Index j = 0; j < width; ++j) {
      const double* figures = &scales[(m * width + j) * scale_figures];
      require_sound_mixture(
          figures[0] >= 0 && figures[0] <= 4 && figures[3] >= 0 && figures[4] <= figures[5],
          "mixture_scales");
      mixture.scales.push_back({static_cast<int>(figures[0]), figures[1], figures[2], figures[3],
                                figures[4], figures[5]});
    }
    for (const Index end = k + sizes[m]; k < end; ++k) {
      mixture.clusters.push_back({cluster_shares[k], RealVector::Map(&means[k * width], width),
                                  RealMatrix::Map(&weights[k * width * width], width, width)});
    }
  }
}

}  // namespace irls::files
