// The entry points for libFuzzer. IRLS_FUZZ_TARGET names the target.
#include <algorithm>
#include <cstdint>
#include <cstdio>
#include <cstdlib>

#include "fuzz/targets.hpp"

namespace {

const irls::fuzz::Target* chosen = nullptr;

}  // namespace

extern "C" int LLVMFuzzerInitialize(int* /*argc*/, char*** /*argv*/) {
  const char* name = std::getenv("IRLS_FUZZ_TARGET");
  for (const irls::fuzz::Target& target : irls::fuzz::targets()) {
    if (name != nullptr && target.name == name) chosen = &target;
  }
  if (chosen == nullptr) {
    std::fputs("IRLS_FUZZ_TARGET must name a folder of tests/fuzz/seeds\n", stderr);
    std::exit(2);
  }
  chosen->accepts({});  // Loads the plugins, so that libFuzzer counts their coverage.
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  chosen->accepts({reinterpret_cast<const char*>(data), size});
  return 0;
}
