#pragma once

#include <filesystem>
#include <optional>

#include "command_line.hpp"
#include "irls/app/filling.hpp"
#include "irls/job/job.hpp"

namespace irls::driver {

/// The files that a solve writes. Every path is checked before the solve starts.
class Outputs {
 public:
  /// Checks what can be checked before the data is read.
  static void check_named(const CommandLine& line);
  /// Throws Error if the path is that of an operand.
  static void require_no_input(const std::filesystem::path& path, const CommandLine& line);

  static Sharing::Needs needs(const CommandLine& line);

  /// A solve of a path has a number, which is added to the name of each file.
  Outputs(const CommandLine& line, const Job& job, std::optional<Index> number = {});

  bool is_empty() const {
    return !matrix_ && !model_ && !factors_ && !report_ && !outliers_ && !residuals_;
  }

  void write(const Job& job, const Solution& solution, const std::optional<Selection>& selection,
             bool keep_observed) const;

  /// Where they are, in whole sentences.
  std::vector<std::string> places() const;

 private:
  using Path = std::optional<std::filesystem::path>;

  Path named(const char* flag) const;
  /// The file that `flag` names, or else NAME-flag beside -o. Nothing unless `applies`.
  Path companion(const char* flag, bool applies, std::string_view needs,
                 std::string_view extension) const;

  /// NAME-name beside -o, with its extension if that is empty.
  std::filesystem::path beside_output(std::string_view name, std::string_view extension) const;
  /// Every file that is written but that of -o.
  std::vector<std::filesystem::path> side_files() const;
  /// No output may replace an input or another output, but a file may be filled in place.
  void require_no_overwrite(const Job& job) const;
  void write_components(const Solution& solution, const WriteOptions& options) const;
  void write_model_and_factors(const Estimate& estimate) const;
  void write_each(const Job& job, const Solution& solution,
                  const std::optional<Selection>& selection, bool keep_observed) const;
  void write_filled(const Filling& filling, WriteOptions options) const;

  const CommandLine& line_;
  std::optional<Index> number_;
  std::vector<std::string> components_;
  Path matrix_;
  Path model_;
  Path factors_;
  /// The files that the factors go to.
  std::vector<std::filesystem::path> factor_files_;
  Path report_;
  Path outliers_;
  Path residuals_;
};

}  // namespace irls::driver
