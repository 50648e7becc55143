#include "base/shared_library.hpp"

#include <dlfcn.h>

#include "irls/base/error.hpp"
#include "irls/base/resources.hpp"

namespace irls {

void* load_symbol(const std::filesystem::path& library, const char* symbol,
                  bool share_its_symbols) {
  void* handle = dlopen(library.c_str(), RTLD_NOW | (share_its_symbols ? RTLD_GLOBAL : RTLD_LOCAL));
  if (handle == nullptr) throw Error("it cannot be loaded: {}", dlerror());
  return dlsym(handle, symbol);
}

std::filesystem::path resource_folder() {
  static const char anchor = 0;
  Dl_info self{};
  if (dladdr(&anchor, &self) == 0) throw Error("the library cannot find its own file");
  return std::filesystem::weakly_canonical(self.dli_fname).parent_path() / "irls";
}

}  // namespace irls
