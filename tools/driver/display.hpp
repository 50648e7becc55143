// What a solve shows to people.
#pragma once

#include <string>

#include "irls/app/completion.hpp"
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

void print_candidate(const std::string& label, double error);
void print_selection(const Selection& selection);
/// To stdout, since it is the result.
void print_regression(const Regression& regression);
/// With `explain_tail`, says so if the result is not of the rank that was asked for.
void print_summary(const Summary& summary, bool explain_tail);

}  // namespace irls::driver
