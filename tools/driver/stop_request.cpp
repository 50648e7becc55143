#include "stop_request.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <ctime>

namespace irls::driver {
namespace {

std::atomic<bool> is_overdue = false;
std::atomic<int> caught = 0;
std::atomic<std::time_t> caught_at = 0;

/// `timeout` and some shells send one request twice in a row, so only a later one is a second.
void on_signal(int number) {
  const std::time_t now = std::time(nullptr);
  if (caught == 0) {
    caught_at = now;
    caught = number;
    alarm(1);
  } else if (now > caught_at + 1 && number != SIGHUP) {
    std::signal(number, SIG_DFL);
    std::raise(number);
  }
}

std::optional<double> seconds_of(const CommandLine& line, const char* flag) {
  const auto seconds = line.get<double>(flag);
  if (seconds && !(*seconds >= 0)) throw Error("--{} must be at least 0, not {}", flag, *seconds);
  return seconds;
}

}  // namespace

void add_long_run_flags(CommandLine& line) {
  line.add_option<double>("time-limit", "SECONDS",
                          "stop after the iteration that passes this time, and write it");
  line.add_option<std::string>("checkpoint", "FILE", "save the state here as the solve runs");
  line.add_option<double>("checkpoint-every", "SECONDS", "the time between saves (default: 60)");
  line.add_switch("resume", "go on from the --checkpoint file");
}

std::optional<Checkpointing> checkpointing_of(const CommandLine& line) {
  const auto path = line.get<std::string>("checkpoint");
  if (!path) {
    for (const char* flag : {"resume", "checkpoint-every"})
      if (line.has(flag)) throw Error("--{} needs --checkpoint FILE", flag);
    return std::nullopt;
  }
  Checkpointing options{.path = *path, .resume = line.has("resume")};
  options.seconds = seconds_of(line, "checkpoint-every").value_or(options.seconds);
  return options;
}

StopRequest::StopRequest(const CommandLine& line)
    : time_limit_(seconds_of(line, "time-limit")), scope_(&is_overdue) {
  std::signal(SIGALRM, [](int) { is_overdue = caught != 0; });
  std::signal(SIGTERM, on_signal);
  // As under nohup, or in the background of a script.
  for (const int number : {SIGINT, SIGHUP}) {
    if (std::signal(number, SIG_IGN) != SIG_IGN) std::signal(number, on_signal);
  }
}

std::optional<std::string> StopRequest::reason() const {
  if (caught == SIGINT) return "interrupted";
  if (caught != 0) return caught == SIGHUP ? "received SIGHUP" : "received SIGTERM";
  if (time_limit_ && clock_.seconds() >= *time_limit_)
    return fmt::format("reached the time limit of {:g} s", *time_limit_);
  return std::nullopt;
}

}  // namespace irls::driver
