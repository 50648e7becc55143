#include "app/tuning/array_ranks.hpp"

#include <fmt/ranges.h>

#include "irls/base/error.hpp"
#include "irls/config/config.hpp"

namespace irls {

std::vector<Index> ranks_for(const Axes& axes, std::vector<Index> ranks) {
  if (ranks.size() == 1) {
    const Index common = ranks.front();
    ranks = axes.lengths;
    for (Index& rank : ranks) rank = std::min(rank, common);
  }
  if (!std::ranges::equal(ranks, axes.lengths, std::less_equal())) {
    throw Error("`rank` is {}, but an array of {} takes one rank, or {} up to those lengths",
                fmt::join(ranks, ","), axes.text(), axes.count());
  }
  return ranks;
}

Value with_unfoldings(Value config, const Axes& axes, const std::vector<Index>& ranks) {
  Value::List terms = config["term"].list();
  Value first = terms.front();
  terms.erase(terms.begin());
  if (first["transform"].is_set()) throw Error("this preset takes only one `rank`");
  for (Index k = axes.count() - 1; k >= 0; --k) {
    if (ranks[k] >= std::min(axes.lengths[k], axes.size() / axes.lengths[k])) continue;
    first.member("transform") = Value::Table{{"type", "unfold"}, {"axis", k}};
    set_key(first, "smoothing.order", ranks[k]);
    terms.insert(terms.begin(), first);
  }
  if (!first["transform"].is_set())
    throw Error("`rank` is full along every axis of {}, and so says nothing", axes.text());
  config.member("term") = std::move(terms);
  config.erase("step");
  config.erase("shortcut");
  return config;
}

}  // namespace irls
