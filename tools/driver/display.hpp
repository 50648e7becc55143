// What a solve shows to people on stderr, and to programs as JSON.
#pragma once

#include <string>

#include "irls/job.hpp"
#include "irls/sweep.hpp"

namespace irls::driver {

/// Prints every iteration, or the first few and then about one a second.
class ProgressPrinter {
 public:
  explicit ProgressPrinter(bool every) : every_(every) {}

  void operator()(const Progress& progress);

 private:
  bool every_;
  double last_printed_ = 0;
};

void print_summary(const Summary& summary);

std::string to_json(const Job& job, const Solution& solution, bool with_config);

std::string to_json(const SweepResult& result);

}  // namespace irls::driver
