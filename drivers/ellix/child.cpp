#include "child.hpp"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstdio>
#include <cstring>
#include <memory>

#include "ellix/error.hpp"

namespace ellix::program {
namespace {

std::atomic<pid_t> running_child = 0;

using File = std::unique_ptr<std::FILE, int (*)(std::FILE*)>;

std::string content(const File& file) {
  std::rewind(file.get());
  std::string text;
  for (int c = 0; (c = std::fgetc(file.get())) != EOF;) text += static_cast<char>(c);
  return text;
}

}  // namespace

std::vector<char*> as_argv(std::vector<std::string>& words) {
  std::vector<char*> pointers;
  pointers.reserve(words.size() + 1);
  for (std::string& word : words) pointers.push_back(word.data());
  pointers.push_back(nullptr);
  return pointers;
}

ChildOutput run_child(std::vector<std::string> words, std::vector<std::string> environment) {
  const auto check = [&](int code) {
    if (code != 0) throw FileError("cannot run " + words.front() + ": " + std::strerror(code));
  };
  const File out(std::tmpfile(), std::fclose);
  const File err(std::tmpfile(), std::fclose);
  check(out && err ? 0 : errno);
  posix_spawn_file_actions_t storage{};
  check(posix_spawn_file_actions_init(&storage));
  const std::unique_ptr<posix_spawn_file_actions_t, int (*)(posix_spawn_file_actions_t*)> actions(
      &storage, posix_spawn_file_actions_destroy);
  check(posix_spawn_file_actions_addopen(actions.get(), STDIN_FILENO, "/dev/null", O_RDONLY, 0));
  check(posix_spawn_file_actions_adddup2(actions.get(), fileno(out.get()), STDOUT_FILENO));
  check(posix_spawn_file_actions_adddup2(actions.get(), fileno(err.get()), STDERR_FILENO));
  pid_t child = 0;
  check(posix_spawnp(&child, words.front().c_str(), actions.get(), nullptr, as_argv(words).data(),
                     as_argv(environment).data()));
  running_child = child;
  while (waitpid(child, nullptr, 0) < 0 && errno == EINTR) {
  }
  running_child = 0;
  return {content(out), content(err)};
}

void stop_child() noexcept {
  if (const pid_t child = running_child; child != 0) kill(child, SIGTERM);
}

}  // namespace ellix::program
