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

/// Under these, each process would solve the whole problem and write the same files.
void refuse_other_launchers() {
  if (variable("IRLS_MPI") == "off" || !variable("OMPI_COMM_WORLD_SIZE").empty()) return;
  const auto number = [](const char* name) { return std::atof(variable(name).data()); };
  // A batch script has SLURM_NTASKS too, but no step, and an interactive shell has a step of 2³²
  // − 6.
  const bool is_step = !variable("SLURM_STEP_ID").empty() && number("SLURM_STEP_ID") < 4e9;
  const bool by_slurm =
      number("SLURM_STEP_NUM_TASKS") > 1 || number("SLURM_PROCID") > 0 ||
      (is_step && variable("SLURM_STEP_NUM_TASKS").empty() && number("SLURM_NTASKS") > 1);
  if (!by_slurm && number("PMI_SIZE") <= 1 && number("PMIX_RANK") <= 0) return;
  throw Error(
      "{} started several copies, which would each do all the work and write the same files. To "
      "share the work, start them with Open MPI's mpirun. To let each run on its own, set "
      "IRLS_MPI=off",
      by_slurm ? "srun" : "the launcher of another MPI, such as MPICH,");
}

}  // namespace

Team Team::launched() {
  refuse_other_launchers();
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
