// Joining the processes of Open MPI's launcher. The transport is a library of its own, so that
// nothing else needs MPI to build or to start.
#include <boost/dll/shared_library.hpp>

#include <cstdlib>

#include "irls/error.hpp"
#include "irls/registry.hpp"
#include "irls/team.hpp"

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
  // Open MPI's own modules need its symbols to be global. It is never unloaded.
  namespace dll = boost::dll;
  static const auto* library = new dll::shared_library(
      path.string(), dll::load_mode::rtld_now | dll::load_mode::rtld_global);
  return Team(std::shared_ptr<Transport>(library->get<Transport*()>("irls_open_transport")()));
}

}  // namespace irls
