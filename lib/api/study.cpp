#include "ellix/study.hpp"

#include "ellix/error.hpp"
#include "io/result_file.hpp"
#include "parallel/petsc.hpp"
#include "solution/interpolate.hpp"
#include "study/convergence.hpp"

namespace ellix {

Study converge(MPI_Comm comm, const Problem& problem, const Options& options, std::span<const Cells> meshes,
               std::span<const Point> probes) {
  const detail::Comm own(comm);
  const detail::QuietPetsc quiet;
  std::vector<detail::MeshSize> sizes;
  for (const Cells& cells : meshes) sizes.push_back({cells.x, cells.y});
  detail::ConvergenceStudy study =
      detail::study_convergence(own, detail::prepared(own, problem, probes), options, sizes, probes);
  return {std::move(study.rows), Solution(std::move(study.finest))};
}

std::vector<Report> write_study(MPI_Comm comm, const Study& study, const std::filesystem::path& path,
                                const Origin& origin) {
  if (study.rows.empty()) throw InputError("the study has no rows");
  const detail::NodalSolution* finest = study.finest ? &study.finest->nodal() : nullptr;
  return detail::write_result(finest != nullptr ? finest->comm : detail::Comm(comm), path,
                              {.solution = finest, .rows = study.rows, .is_study = true}, origin);
}

}  // namespace ellix
