#include "irls/job/journal.hpp"

#include <zlib.h>

#include <array>
#include <numeric>

#include "io/numpy/array_reader.hpp"
#include "io/text/input.hpp"
#include "irls/base/toml.hpp"
#include "irls/config/config.hpp"
#include "irls/io/files.hpp"
#include "job/checkpoint/checkpoint.hpp"

namespace irls {
namespace {

/// A checkpoint with a journal and no iterate.
constexpr std::int32_t journal_version = 3;

template <class Items>
uLong checksum_of(const Items& items) {
  return crc32_z(0, reinterpret_cast<const Bytef*>(items.data()), items.size() * sizeof(items[0]));
}

}  // namespace

Journal::Journal(std::filesystem::path path, double seconds, bool resume)
    : path_(std::move(path)), seconds_(seconds) {
  if (path_ == "-") throw Error("a checkpoint must be a file");
  require_writable(path_);
  if (!std::filesystem::exists(path_)) return;
  naming(path_, [&] {
    const files::ArrayReader saved(files::npz::read(files::load_bytes(path_)), "checkpoint");
    saved.require_version(checkpoint_version);
    // Only a checkpoint is ever replaced.
    if (!saved.has_any("journal_")) saved.reals("fingerprint");
    holds_a_solve_ = resume && saved.has_any("fingerprint");
    if (!resume || !saved.has_any("journal_")) return;
    const std::vector<std::string> keys = saved.optional_strings("journal_keys");
    const std::vector<std::int32_t> sizes = saved.integers("journal_sizes");
    if (sizes.size() != keys.size())
      throw Error("'journal_sizes' should have a value for each key");
    const std::vector<double> all =
        saved.reals("journal_numbers", std::accumulate(sizes.begin(), sizes.end(), std::size_t{0}));
    auto next = all.begin();
    for (std::size_t k = 0; k < keys.size(); next += sizes[k++])
      results_[keys[k]].assign(next, next + sizes[k]);
  });
}

void Journal::claim(const std::string& work, const std::string& identity) {
  const std::vector<double> checksum{static_cast<double>(checksum_of(identity))};
  const auto earlier = find("claim of " + work);
  const std::lock_guard lock(mutex_);
  // Only a choice of settings comes before other work.
  const bool has_other_work = std::ranges::any_of(results_, [&](const auto& item) {
    return item.first.starts_with("claim of ") &&
           (item.first != "claim of choice" || work == "sweep");
  });
  if (earlier ? *earlier != checksum : holds_a_solve_ || has_other_work)
    throw Error("{}: this checkpoint was made from other data or with another config",
                path_.string());
  results_["claim of " + work] = checksum;
  has_news_ = has_news_ || !earlier;
}

std::optional<std::vector<double>> Journal::find(const std::string& key) const {
  const std::lock_guard lock(mutex_);
  const auto found = results_.find(key);
  return found == results_.end() ? std::nullopt : std::optional(found->second);
}

void Journal::keep(const std::string& key, std::vector<double> result) {
  const std::lock_guard lock(mutex_);
  results_[key] = std::move(result);
  has_news_ = true;
  if (since_save_.seconds() >= seconds_) write();
}

void Journal::save() {
  const std::lock_guard lock(mutex_);
  if (has_news_) write();
}

Journal::Arrays Journal::hand_over() {
  const std::lock_guard lock(mutex_);
  has_news_ = false;
  holds_a_solve_ = true;
  return results_.empty() ? Arrays() : arrays();
}

Journal::Arrays Journal::arrays() const {
  std::vector<std::string> keys;
  std::vector<std::int32_t> sizes;
  Numbers all;
  for (const auto& [key, result] : results_) {
    keys.push_back(key);
    sizes.push_back(static_cast<std::int32_t>(result.size()));
    all.real.insert(all.real.end(), result.begin(), result.end());
  }
  return {{"journal_keys", files::npy::encode(keys)},
          {"journal_sizes", files::npy::encode({std::ssize(sizes)}, sizes)},
          {"journal_numbers", files::npy::encode({all.size()}, all)}};
}

void Journal::write() {
  if (holds_a_solve_) return;
  Arrays whole = arrays();
  whole["format_version"] = files::npy::encode({}, std::array{journal_version});
  naming(path_, [&] {
    files::OutputFile file(path_);
    files::npz::write(file, whole);
    file.commit();
  });
  has_news_ = false;
  since_save_ = {};
}

std::string identity_of(const Observations& data, Value config) {
  config.erase("operator");
  config.erase("read");
  return fmt::format("{} {} {} {} {} {}\n{}", data.shape.rows, data.shape.cols,
                     checksum_of(data.cells.row), checksum_of(data.cells.col),
                     checksum_of(data.values.real), checksum_of(data.values.imag), to_toml(config));
}

}  // namespace irls
