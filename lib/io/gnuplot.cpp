#include "io/gnuplot.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdlib>
#include <memory>
#include <sstream>

#include "ellix/error.hpp"
#include "io/pending_file.hpp"

namespace ellix::detail {
namespace {

namespace fs = std::filesystem;

std::string terminal_for(const fs::path& picture, const Figure& figure) {
  std::string extension = picture.extension();
  for (char& c : extension) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
  if (extension == ".png")
    return fmt::format("pngcairo size {},{} font 'sans,11'", figure.width, figure.height);
  if (extension == ".svg") {
    return fmt::format("svg size {},{} font 'sans-serif,13' background 'white'", figure.width, figure.height);
  }
  if (extension == ".pdf") {
    return fmt::format("pdfcairo size {}in,{}in font 'sans,14'", figure.width / 100.0, figure.height / 100.0);
  }
  throw InputError(fmt::format("the picture {} must end in .png, .svg or .pdf", picture.string()));
}

fs::path find_gnuplot() {
  const char* search = std::getenv("PATH");
  std::istringstream folders(search != nullptr ? search : "/usr/bin");
  for (std::string folder; std::getline(folders, folder, ':');) {
    fs::path program = fs::path(folder) / "gnuplot";
    if (!folder.empty() && access(program.c_str(), X_OK) == 0) return program;
  }
  throw FileError("pictures need gnuplot, which is not on the PATH (Debian: apt install gnuplot-nox)");
}

/// Runs gnuplot with `files` as its descriptors 0, 1, 2 and 3, and waits for its end.
void run_gnuplot(std::span<const Descriptor> files) {
  const auto check = [](int code) {
    if (code != 0) throw_system_error("cannot start gnuplot", code);
  };
  posix_spawn_file_actions_t storage{};
  check(posix_spawn_file_actions_init(&storage));
  const std::unique_ptr<posix_spawn_file_actions_t, int (*)(posix_spawn_file_actions_t*)> actions(
      &storage, posix_spawn_file_actions_destroy);
  int number = 0;
  for (const Descriptor& file : files)
    check(posix_spawn_file_actions_adddup2(actions.get(), file.get(), number++));

  std::string program = find_gnuplot();
  std::string no_startup_files = "--default-settings";
  const std::array<char*, 3> arguments{program.data(), no_startup_files.data(), nullptr};
  pid_t child = 0;
  check(posix_spawn(&child, program.c_str(), actions.get(), nullptr, arguments.data(), environ));
  while (waitpid(child, nullptr, 0) < 0 && errno == EINTR) {
  }
}

}  // namespace

std::string literal(std::string_view text) {
  std::string quoted = "\"";
  for (const char c : text) {
    const auto byte = static_cast<unsigned char>(c);
    quoted += fmt::format("\\{:03o}", byte < ' ' ? unsigned{' '} : unsigned{byte});
  }
  return quoted + '"';
}

void require_drawable(const fs::path& picture) {
  static_cast<void>(terminal_for(picture, {}));
  static_cast<void>(find_gnuplot());
}

void draw(const Figure& figure, const fs::path& picture) {
  const std::string action = "cannot draw " + picture.string();
  const auto in_memory = [&] { return Descriptor(memfd_create("ellix-plot", MFD_CLOEXEC), action); };
  const std::array files{in_memory(), in_memory(), in_memory(), in_memory()};
  const auto& [script, image, complaints, pixels] = files;
  // gnuplot stops at its first error. Its exit status is lost in a host that ignores SIGCHLD or reaps
  // children.
  constexpr std::string_view last_words = "drawn to the end";
  script.write_at(0,
                  fmt::format("set encoding utf8\nset terminal {} noenhanced\n{}\nunset output\nprint '{}'\n",
                              terminal_for(picture, figure), figure.script, last_words));
  pixels.write_at(0, std::as_bytes(std::span(figure.pixels)));
  run_gnuplot(files);
  const std::string bytes = image.read_all();
  if (complaints.read_all().find(last_words) == std::string::npos || bytes.empty()) {
    throw FileError(fmt::format("{}: gnuplot failed\n{:.1000}", action, complaints.read_all()));
  }
  PendingFile file(picture);
  file.append(bytes);
  file.commit();
}

}  // namespace ellix::detail
