// The ellix program: starts the ranks, runs a subcommand, and turns a failure into one message and an exit
// code.
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstdlib>
#include <new>

#include "child.hpp"
#include "commands.hpp"
#include "heap.hpp"
#include "launcher.hpp"

namespace ellix::program {
namespace {

using namespace std::chrono_literals;

Error current_failure() {
  try {
    throw;
  } catch (const Error& error) {
    return error;
  } catch (const std::bad_alloc&) {
    return OutOfMemory("out of memory");
  } catch (const std::exception& error) {
    return {1, error.what()};
  }
}

void clear_up_and_stop(int signal) {
  discard_unfinished_files();
  // Ctrl-C reaches the child by itself, and mpirun takes a second signal as an order not to clear up.
  if (signal != SIGINT) stop_child();
  std::signal(signal, SIG_DFL);
  std::raise(signal);
}

void handle_signals() {
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) {
    if (std::signal(signal, clear_up_and_stop) == SIG_IGN) std::signal(signal, SIG_IGN);
  }
}

/// Whether every rank gets here in time. The library sees to that, but a fault inside PETSc or MPI may strike
/// one rank alone. Later ranks wait longer, so that only the first of several speaks.
bool all_ranks_failed(std::chrono::seconds patience) {
  int rank = 0;
  MPI_Request barrier = MPI_REQUEST_NULL;
  if (MPI_Comm_rank(MPI_COMM_WORLD, &rank) != MPI_SUCCESS ||
      MPI_Ibarrier(MPI_COMM_WORLD, &barrier) != MPI_SUCCESS) {
    return false;
  }
  const auto deadline = std::chrono::steady_clock::now() + patience + std::min(rank, 20) * 500ms;
  int done = 0;
  while (MPI_Test(&barrier, &done, MPI_STATUS_IGNORE) == MPI_SUCCESS && done == 0 &&
         std::chrono::steady_clock::now() < deadline) {
    std::this_thread::sleep_for(1ms);
  }
  return done != 0;
}

/// Gives the message once. Ends all ranks by MPI_Abort if they disagree, or if `abort` asks for it.
int fail_on_ranks(const Error& failure, Console& console, std::chrono::seconds patience, bool abort) {
  const bool agreed = all_ranks_failed(patience);
  if (!agreed) console.set_speaks(true);
  console.fail(failure);
  if (!agreed || (abort && console.speaks())) MPI_Abort(MPI_COMM_WORLD, failure.code());
  // The other ranks wait here for the abort, since one that strikes inside MPI_Finalize can hang mpirun.
  if (abort) MPI_Barrier(MPI_COMM_WORLD);
  return failure.code();
}

bool other_ranks_run() {
  int started = 0;
  int stopped = 0;
  int size = 1;
  return MPI_Initialized(&started) == MPI_SUCCESS && MPI_Finalized(&stopped) == MPI_SUCCESS &&
         started > stopped && MPI_Comm_size(MPI_COMM_WORLD, &size) == MPI_SUCCESS && size > 1;
}

/// When a rank returns a code other than 0, mpirun adds ten lines of its own and waits a second. It passes on
/// the code of MPI_Abort at once and in silence, if Open MPI was told to be quiet. That is done on one
/// machine only, since on a cluster Open MPI has useful things to say about the network.
bool arrange_quiet_failure() {
  const char* size = std::getenv("OMPI_COMM_WORLD_SIZE");
  const char* local_size = std::getenv("OMPI_COMM_WORLD_LOCAL_SIZE");
  if (size == nullptr || local_size == nullptr || std::string_view(size) != local_size) return false;
  constexpr const char* quiet = "OMPI_MCA_orte_execute_quiet";
  return std::getenv(quiet) == nullptr && setenv(quiet, "1", 0) == 0;
}

int run_on_ranks(const Arguments& arguments, const CommandLine& line, Console& console) {
  std::vector<std::string> environment;
  for (char** entry = environ; *entry != nullptr; ++entry) environment.emplace_back(*entry);
  std::vector<std::string> words{"ellix"};
  if (arguments.command != Command::scale) words.insert(words.end(), line.petsc.begin(), line.petsc.end());
  std::vector<char*> argv = as_argv(words);
  const bool quiet_failure = arrange_quiet_failure();
  put_heap_on_huge_pages();
  const Runtime runtime(static_cast<int>(words.size()), argv.data());
  console.set_speaks(runtime.rank() == 0);
  try {
    if (arguments.command == Command::solve) run_solve(arguments, runtime, console);
    if (arguments.command == Command::converge) run_converge(arguments, runtime, console);
    if (arguments.command == Command::sweep) run_sweep(arguments, runtime, console);
    if (arguments.command == Command::scale) run_scale(arguments, line.petsc, environment, console);
    return 0;
  } catch (const std::exception&) {
    return fail_on_ranks(current_failure(), console, 10s, quiet_failure);
  }
}

int run(const std::vector<std::string>& words) {
  Console console(std::find(words.begin(), words.end(), "--json") != words.end());
  console.set_speaks(launched_rank().value_or(0) == 0);
  handle_signals();
  try {
    const CommandLine line = split_command_line(words);
    const Arguments arguments = parse_arguments(line);
    if (arguments.command == Command::scale && launched_rank()) {
      throw InputError(
          "ellix scale starts its ranks itself; run it without mpirun or srun, and see --launcher");
    }
    switch (arguments.command) {
    case Command::print_text:
      console.print(arguments.text);
      return 0;
    case Command::plot:
      if (console.speaks()) run_plot(arguments, console);
      return 0;
    case Command::export_table:
      if (console.speaks()) run_export(arguments, console);
      return 0;
    default:
      return run_on_ranks(arguments, line, console);
    }
  } catch (const std::exception&) {
    const Error failure = current_failure();
    if (other_ranks_run()) return fail_on_ranks(failure, console, 1s, true);
    console.fail(failure);
    // A rank that left with an error code now could get the first one killed before it has spoken.
    return console.speaks() ? failure.code() : 0;
  }
}

}  // namespace
}  // namespace ellix::program

int main(int argc, char** argv) { return ellix::program::run({argv + std::min(argc, 1), argv + argc}); }
