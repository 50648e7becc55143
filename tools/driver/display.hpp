// What a solve shows to people.
#pragma once

#include <mutex>
#include <string>

#include "irls/app/completion.hpp"
#include "irls/app/filling.hpp"
#include "irls/base/stopwatch.hpp"
#include "irls/job/job.hpp"

namespace irls::driver {

/// On a terminal, keeps one line up to date. Otherwise prints every iteration, or the first few and
/// then about one a second.
class ProgressPrinter {
 public:
  explicit ProgressPrinter(bool every);

  void operator()(const Progress& progress);
  /// Clears the live line.
  void finish() const;

 private:
  bool every_;
  bool live_;
  double last_printed_ = 0;
};

/// Shows that long work goes on. It may be called from any thread.
class Pulse {
 public:
  void operator()(std::string_view work);
  /// Clears a terminal's line.
  void finish() const;

 private:
  std::mutex mutex_;
  Stopwatch clock_;
  double last_printed_ = 0;
};

/// The account, the errors of the columns, and then where the files are.
void print_account(const Filling& filling, const std::vector<std::string>& places);

void print_candidate(const std::string& label, double error);
void print_selection(const Selection& selection);
/// To stdout, since it is the result.
void print_regression(const Regression& regression, bool as_table);
/// With `explain_tail`, says so if the result is not of the rank that was asked for.
void print_summary(const Summary& summary, bool explain_tail);

}  // namespace irls::driver
