#include "ellix/problem_file.hpp"

#include "parallel/comm.hpp"
#include "problem/sections.hpp"
#include "problem/text.hpp"

namespace ellix {
namespace {

ProblemFile interpret_together(const detail::Comm& comm, std::string_view bytes,
                               const std::filesystem::path& path, const std::vector<std::string>& overrides) {
  std::optional<ProblemFile> file;
  comm.together([&] { file = detail::interpret(bytes, path, overrides); });
  return std::move(*file);
}

}  // namespace

ProblemFile read_problem(MPI_Comm comm, const std::filesystem::path& path,
                         const std::vector<std::string>& overrides) {
  // One rank reads, so that all see the same text, even from a pipe.
  const detail::Comm ranks(comm);
  std::string bytes;
  ranks.together([&] {
    if (ranks.rank() == 0) bytes = detail::read_bytes(path, detail::largest_problem_file + 1);
  });
  bytes.resize(static_cast<std::size_t>(ranks.max(static_cast<double>(bytes.size()))));
  detail::check_mpi(MPI_Bcast(bytes.data(), static_cast<int>(bytes.size()), MPI_CHAR, 0, ranks.get()));
  return interpret_together(ranks, bytes, path, overrides);
}

ProblemFile parse_problem(MPI_Comm comm, std::string_view text, const std::vector<std::string>& overrides) {
  return interpret_together(detail::Comm(comm), text, {}, overrides);
}

}  // namespace ellix
