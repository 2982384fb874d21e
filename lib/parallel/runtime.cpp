#include "parallel/runtime.hpp"

#include <algorithm>
#include <array>
#include <cstdlib>
#include <string_view>

#include "ellix/error.hpp"
#include "ellix/runtime.hpp"
#include "parallel/petsc.hpp"

namespace ellix {
namespace {

using detail::check;
using detail::check_mpi;

std::string_view environment(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

/// Settings for Open MPI that last for its start only, and yield to the user's own.
class StartSettings {
public:
  StartSettings() {
    const std::string_view size = environment("OMPI_COMM_WORLD_SIZE");
    constexpr std::array launcher_variables{"OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK", "PMI_ID",
                                            "SLURM_STEP_ID"};
    const bool launched =
        std::ranges::any_of(launcher_variables, [](auto name) { return !environment(name).empty(); });
    const bool one_machine = !size.empty() && size == environment("OMPI_COMM_WORLD_LOCAL_SIZE");
    // Probing for networks, and starting a daemon for a lone process, take most of half a second.
    if (!launched) suggest("OMPI_MCA_ess_singleton_isolated", "1");
    // Lone processes would share one session folder, and remove it under each other's feet.
    if (!launched) suggest("OMPI_MCA_orte_create_session_dirs", "0");
    if (!launched || one_machine) {
      if (environment("OMPI_MCA_mtl").empty()) suggest("OMPI_MCA_pml", "ob1");
      suggest("OMPI_MCA_btl", launched ? "self,vader" : "self");
    }
  }
  StartSettings(const StartSettings&) = delete;
  StartSettings& operator=(const StartSettings&) = delete;
  ~StartSettings() {
    for (const char* name : added_) unsetenv(name);
  }

private:
  void suggest(const char* name, const char* value) {
    if (std::getenv(name) == nullptr && setenv(name, value, 0) == 0) added_.push_back(name);
  }

  std::vector<const char*> added_;
};

/// Returns whether it was this call that started MPI.
bool start_mpi() {
  int flag = 0;
  check_mpi(MPI_Finalized(&flag));
  if (flag != 0) throw Error(1, "ellix was called after MPI_Finalize");
  check_mpi(MPI_Initialized(&flag));
  if (flag != 0) return false;
  const StartSettings settings;
  int provided = 0;
  check_mpi(MPI_Init_thread(nullptr, nullptr, MPI_THREAD_SERIALIZED, &provided));
  return true;
}

void stop_mpi() noexcept {
  int finalized = 0;
  if (MPI_Finalized(&finalized) == MPI_SUCCESS && finalized == 0) MPI_Finalize();
}

void start_petsc(int argc, char** argv) {
  // PETSc changes the error handler of its world, which belongs to the host.
  MPI_Comm world = PETSC_COMM_WORLD != MPI_COMM_NULL ? PETSC_COMM_WORLD : MPI_COMM_WORLD;
  MPI_Errhandler handler = MPI_ERRHANDLER_NULL;
  check_mpi(MPI_Comm_get_errhandler(world, &handler));
  check(PetscOptionsSetValue(nullptr, "-no_signal_handler", "true"));
  // QuietPetsc allocates, which must wait until PETSc has chosen its allocator (-malloc_debug).
  const auto print = std::exchange(PetscErrorPrintf, PetscErrorPrintfNone);
  const PetscErrorCode code =
      argc > 0 ? PetscInitialize(&argc, &argv, nullptr, nullptr) : PetscInitializeNoArguments();
  PetscErrorPrintf = print;
  check_mpi(MPI_Comm_set_errhandler(world, handler));
  check_mpi(MPI_Errhandler_free(&handler));
  check(code);
  // PETSc would otherwise finish starting within the first solve, and take longer than a small solve does.
  for (const auto start : {MatInitializePackage, PCInitializePackage, KSPInitializePackage}) check(start());
}

void stop_petsc() noexcept {
  if (PetscInitializeCalled == PETSC_TRUE) static_cast<void>(PetscFinalize());
}

/// MPI_Finalize begins by deleting the attributes of MPI_COMM_SELF, while all of MPI still works.
void stop_petsc_with_mpi() {
  const auto on_delete = [](MPI_Comm, int, void*, void*) {
    stop_petsc();
    return MPI_SUCCESS;
  };
  int key = MPI_KEYVAL_INVALID;
  check_mpi(MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, on_delete, &key, nullptr));
  check_mpi(MPI_Comm_set_attr(MPI_COMM_SELF, key, nullptr));
  check_mpi(MPI_Comm_free_keyval(&key));
}

/// PETSc reads these only as it stops.
bool read_at_the_end(std::string_view option) {
  constexpr std::array prefixes{"log_", "options_", "malloc_", "memory_view", "citations", "objects_dump"};
  for (const char* prefix : prefixes) {
    if (option.starts_with(prefix)) return true;
  }
  return false;
}

}  // namespace

void detail::check_mpi(int code) {
  if (code == MPI_SUCCESS) return;
  std::array<char, MPI_MAX_ERROR_STRING> text{};
  int length = 0;
  MPI_Error_string(code, text.data(), &length);
  throw Error(1, "MPI: " + std::string(text.data(), static_cast<std::size_t>(length)));
}

void detail::ensure_runtime() {
  const bool started_mpi = start_mpi();
  if (started_mpi) {
    const auto stop = [] {
      stop_petsc();
      stop_mpi();
    };
    if (std::atexit(stop) != 0) throw Error(1, "cannot arrange to stop MPI at exit");
  }
  if (PetscInitializeCalled == PETSC_TRUE) return;
  if (!started_mpi) {
    // Ranks outside the caller's communicator may never get here, so PETSc starts on this rank alone.
    PETSC_COMM_WORLD = MPI_COMM_SELF;
    stop_petsc_with_mpi();
  }
  start_petsc(0, nullptr);
}

Runtime::Runtime(int argc, char** argv) : owns_mpi_(start_mpi()) {
  check_mpi(MPI_Comm_rank(MPI_COMM_WORLD, &rank_));
  owns_petsc_ = PetscInitializeCalled == PETSC_FALSE;
  if (owns_petsc_) start_petsc(argc, argv);
}

Runtime::~Runtime() {
  if (owns_petsc_) stop_petsc();
  if (owns_mpi_) stop_mpi();
}

std::vector<std::string> Runtime::unused_options() const {
  PetscInt count = 0;
  char** names = nullptr;
  char** values = nullptr;
  check(PetscOptionsLeftGet(nullptr, &count, &names, &values));
  std::vector<std::string> unused;
  for (PetscInt i = 0; i < count; ++i) {
    if (!read_at_the_end(names[i])) unused.push_back(std::string("-") + names[i]);
  }
  check(PetscOptionsLeftRestore(nullptr, &count, &names, &values));
  return unused;
}

}  // namespace ellix
