// Stopping a long run, and going on with it later.
#pragma once

#include <optional>
#include <string>

#include "command_line.hpp"
#include "irls/base/interrupt.hpp"
#include "irls/base/stopwatch.hpp"
#include "irls/job/job.hpp"

namespace irls::driver {

/// --time-limit, and the flags of a checkpoint.
void add_long_run_flags(CommandLine& line);

/// Without its journal.
std::optional<Checkpointing> checkpointing_of(const CommandLine& line);

/// Tells whether a run should stop. Creating one catches the first SIGINT, SIGTERM and SIGHUP. An
/// iteration that has not ended a second later is given up.
class StopRequest {
 public:
  explicit StopRequest(const CommandLine& line);

  /// Why to stop, if there is a reason. Once there is one it stays. Any thread may ask.
  std::optional<std::string> reason() const;

 private:
  std::optional<double> time_limit_;
  Stopwatch clock_;
  InterruptScope scope_;
};

}  // namespace irls::driver
