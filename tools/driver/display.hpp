// What a solve shows to people on stderr, and to programs as JSON.
#pragma once

#include <string>

#include "irls/job.hpp"

namespace irls::driver {

/// Prints the first iterations, and after that about one a second.
class ProgressPrinter {
 public:
  void operator()(const Progress& progress);

 private:
  double last_printed_ = 0;
};

void print_summary(const Summary& summary);

std::string to_json(const Job& job, const Solution& solution, bool with_config);

}  // namespace irls::driver
