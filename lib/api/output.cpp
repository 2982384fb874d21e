#include "ellix/output.hpp"

#include "io/gnuplot.hpp"
#include "io/pending_file.hpp"
#include "io/plots.hpp"
#include "io/result_file.hpp"
#include "io/result_reader.hpp"

namespace ellix {
namespace {

template <class Work>
void on_first_rank(const detail::Comm& comm, Work work) {
  comm.together([&] {
    if (comm.rank() == 0) work();
  });
}

void check_picture(const std::filesystem::path& path, std::span<const std::filesystem::path> inputs) {
  detail::require_drawable(path);
  detail::require_writable(path, inputs);
}

}  // namespace

std::string_view version() noexcept { return ELLIX_VERSION; }

void check_result_path(MPI_Comm comm, const std::filesystem::path& path, const Origin& origin) {
  on_first_rank(detail::Comm(comm), [&] { detail::require_result_path(path, origin); });
}

void check_picture_path(MPI_Comm comm, const std::filesystem::path& path, const Origin& origin) {
  on_first_rank(detail::Comm(comm), [&] { check_picture(path, origin.inputs); });
}

void plot(const Solution& solution, const std::filesystem::path& picture, const Origin& origin) {
  const detail::Samples samples = detail::samples_of(solution.nodal());
  on_first_rank(solution.nodal().comm, [&] {
    check_picture(picture, origin.inputs);
    detail::draw(detail::solution_figure(samples, solution.report(), origin.title), picture);
  });
}

void plot(MPI_Comm comm, const Study& study, const std::filesystem::path& picture, const Origin& origin) {
  if (study.rows.empty()) throw InputError("the study has no rows");
  on_first_rank(detail::Comm(comm), [&] {
    check_picture(picture, origin.inputs);
    detail::draw(detail::study_figure(study.rows, origin.title), picture);
  });
}

void plot_result(const std::filesystem::path& result, const std::filesystem::path& picture) {
  const detail::ResultReader reader(result);
  check_picture(picture, std::span(&result, 1));
  detail::draw(reader.is_study() ? detail::study_figure(reader.rows(), reader.title())
                                 : detail::solution_figure(detail::samples_of(reader), reader.rows().back(),
                                                           reader.title()),
               picture);
}

}  // namespace ellix
