// Joining the processes of Open MPI's launcher. The transport is a library of its own, so that
// nothing else needs MPI to build or to start.
#include <cstdlib>

#include "base/naming.hpp"
#include "base/shared_library.hpp"
#include "irls/base/error.hpp"
#include "irls/base/resources.hpp"
#include "irls/linalg/team.hpp"

namespace irls {
namespace {

std::string_view variable(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

bool is_one_of_several() {
  const std::string_view size = variable("OMPI_COMM_WORLD_SIZE");
  return variable("IRLS_MPI") != "off" && !size.empty() && size != "1";
}

}  // namespace

Team Team::launched() {
  if (!is_one_of_several()) return {};
  const std::filesystem::path path = resource_folder() / "mpi.so";
  if (!std::filesystem::exists(path)) {
    throw Error(
        "this build has no MPI: install libopenmpi-dev and configure it again, or set "
        "IRLS_MPI=off to let each process run on its own");
  }
  // Open MPI's own modules need its symbols.
  void* open = naming(path, [&] { return load_symbol(path, "irls_open_transport", true); });
  if (!open) throw Error("{}: it is not this build's MPI transport", path.string());
  return Team(std::shared_ptr<Transport>(reinterpret_cast<Transport* (*)()>(open)()));
}

}  // namespace irls
