#include "stop_request.hpp"

#include <fmt/format.h>

#include <atomic>
#include <csignal>
#include <ctime>

namespace irls::driver {
namespace {

std::atomic<int> caught = 0;
std::atomic<std::time_t> caught_at = 0;

/// `timeout` and some shells send one request twice in a row, so only a later one is a second.
void on_signal(int number) {
  const std::time_t now = std::time(nullptr);
  if (caught == 0) {
    caught_at = now;
    caught = number;
  } else if (now > caught_at + 1) {
    std::signal(number, SIG_DFL);
    std::raise(number);
  }
}

}  // namespace

StopRequest::StopRequest(std::optional<double> time_limit) : time_limit_(time_limit) {
  for (const int number : {SIGINT, SIGTERM}) std::signal(number, on_signal);
}

std::optional<std::string> StopRequest::reason() const {
  if (caught != 0) return caught == SIGINT ? "interrupted" : "received SIGTERM";
  if (time_limit_ && clock_.seconds() >= *time_limit_)
    return fmt::format("reached the time limit of {:g} s", *time_limit_);
  return std::nullopt;
}

}  // namespace irls::driver
