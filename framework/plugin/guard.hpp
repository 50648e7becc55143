#pragma once

#include <new>

#include "irls/base/error.hpp"
#include "irls/base/interrupt.hpp"
#include "irls/plugin/component.hpp"

namespace irls {

/// Calls into a plugin. Whatever it throws that is not ours becomes a Breakdown that names it.
template <class Call>
decltype(auto) guarded(std::string_view label, Call&& call) {
  try {
    return call();
  } catch (const Error&) {
    throw;
  } catch (const Breakdown&) {
    throw;
  } catch (const Interrupted&) {
    throw;
  } catch (const std::bad_alloc&) {
    throw;
  } catch (const std::exception& error) {
    throw Breakdown(fmt::format("{} threw: {}", label, error.what()));
  } catch (...) {
    throw Breakdown(fmt::format("{} threw something that is not an exception", label));
  }
}

/// Throws a Breakdown that names the plugin, unless `finite`.
inline void require_finite(bool finite, const Component& source) {
  if (!finite) throw Breakdown(source.label + " returned values that are not finite");
}

}  // namespace irls
