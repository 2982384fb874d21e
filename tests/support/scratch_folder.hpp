#pragma once

#include <mpi.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <stdexcept>
#include <string>

namespace ellix::testing_support {

/// A new folder that all ranks share, and that goes with its content. Collective.
class ScratchFolder {
public:
  ScratchFolder() {
    MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
    std::string name = std::filesystem::temp_directory_path() / "ellix-test-XXXXXX";
    if (rank_ == 0 && mkdtemp(name.data()) == nullptr) throw std::runtime_error("cannot create " + name);
    MPI_Bcast(name.data(), static_cast<int>(name.size()), MPI_CHAR, 0, MPI_COMM_WORLD);
    path_ = name;
  }
  ScratchFolder(const ScratchFolder&) = delete;
  ScratchFolder& operator=(const ScratchFolder&) = delete;
  ~ScratchFolder() {
    MPI_Barrier(MPI_COMM_WORLD);
    std::error_code ignored;
    if (rank_ == 0) std::filesystem::remove_all(path_, ignored);
  }

  [[nodiscard]] std::filesystem::path operator/(const std::string& name) const { return path_ / name; }

  /// Collective.
  void write(const std::string& name, const std::string& text) const {
    MPI_Barrier(MPI_COMM_WORLD);
    if (rank_ == 0) {
      std::filesystem::create_directories((path_ / name).parent_path());
      std::ofstream(path_ / name) << text;
    }
    MPI_Barrier(MPI_COMM_WORLD);
  }

private:
  int rank_ = 0;
  std::filesystem::path path_;
};

}  // namespace ellix::testing_support
