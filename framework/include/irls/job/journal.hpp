#pragma once

#include <filesystem>
#include <map>
#include <mutex>

#include "irls/base/data.hpp"
#include "irls/base/memo.hpp"
#include "irls/base/stopwatch.hpp"
#include "irls/base/value.hpp"

namespace irls {

/// The finished solves of a sweep, a search, a blend or a choice of settings, in a checkpoint file.
class IRLS_API Journal final : public Memo {
 public:
  using Arrays = std::map<std::string, std::string, std::less<>>;

  /// It is saved at most every `seconds`. With `resume`, it starts from the file if that exists.
  /// Throws Error if the file is no checkpoint, or cannot be written.
  Journal(std::filesystem::path path, double seconds, bool resume);

  void claim(const std::string& work, const std::string& identity) override;
  std::optional<std::vector<double>> find(const std::string& key) const override;
  void keep(const std::string& key, std::vector<double> result) override;

  bool has_claim(const std::string& work) const { return find("claim of " + work).has_value(); }

  /// Writes the file, if anything is new. Call it when the work ends or is stopped.
  void save();

  /// For the checkpoint of a single solve, which takes the file over and carries these along.
  Arrays hand_over();

 private:
  Arrays arrays() const;
  void write();

  std::filesystem::path path_;
  double seconds_;
  mutable std::mutex mutex_;
  std::map<std::string, std::vector<double>> results_;
  bool has_news_ = false;
  /// The file holds a single solve, which a journal of other work must not replace.
  bool holds_a_solve_ = false;
  Stopwatch since_save_;
};

/// What a claim says of a matrix with holes and a config, whose files may move.
IRLS_API std::string identity_of(const Observations& data, Value config);

}  // namespace irls
