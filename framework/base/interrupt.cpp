#include "irls/base/interrupt.hpp"

#include <utility>

namespace irls {
namespace {

thread_local const std::atomic<bool>* watched_flag = nullptr;
thread_local bool may_interrupt = false;

}  // namespace

InterruptScope::InterruptScope(const std::atomic<bool>* flag, bool is_armed)
    : outer_flag_(std::exchange(watched_flag, flag)),
      was_armed_(std::exchange(may_interrupt, is_armed && flag != nullptr)) {}

InterruptScope::~InterruptScope() {
  watched_flag = outer_flag_;
  may_interrupt = was_armed_;
}

const std::atomic<bool>* InterruptScope::flag() { return watched_flag; }
bool InterruptScope::is_armed() { return may_interrupt; }

}  // namespace irls
