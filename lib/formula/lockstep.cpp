#include "formula/lockstep.hpp"

#include <sys/mman.h>
#include <ucontext.h>
#include <algorithm>
#include <atomic>
#include <exception>
#include <list>
#include <memory>
#include <new>
#include <utility>
#include <vector>

namespace ellix::detail {

namespace {

/// With this many points in a call, NumPy's work outweighs the interpreter's.
constexpr std::size_t most_fibres = 1024;
/// Ten times what the deepest search takes. Only the pages that are touched count.
constexpr std::size_t stack_bytes = std::size_t{256} << 10;
/// An overflow faults here, whatever the size of a page.
constexpr std::size_t guard_bytes = std::size_t{64} << 10;

/// While there are none, tasks simply run one after another.
std::atomic<int> gathered_functions = 0;

struct Gathered {
  explicit Gathered(Field::Batch given) : function(std::move(given)) { ++gathered_functions; }
  Gathered(const Gathered&) = delete;
  Gathered& operator=(const Gathered&) = delete;
  ~Gathered() { --gathered_functions; }

  Field::Batch function;
};

struct Request {
  const Field::Batch* function = nullptr;
  std::span<const double> x{};
  std::span<const double> y{};
  std::span<double> values{};
};

struct Fibre {
  Fibre() {
    if (memory == MAP_FAILED) throw std::bad_alloc();
    mprotect(memory, guard_bytes, PROT_NONE);
  }
  Fibre(const Fibre&) = delete;
  Fibre& operator=(const Fibre&) = delete;
  ~Fibre() { munmap(memory, guard_bytes + stack_bytes); }

  void* memory = mmap(nullptr, guard_bytes + stack_bytes, PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  ucontext_t context{};
  /// Without a function unless the fibre waits.
  Request request{};
  std::exception_ptr refusal{};
};

class Scheduler {
public:
  /// Set while one of its fibres runs.
  static inline thread_local Scheduler* running = nullptr;

  Scheduler(std::size_t count, const std::function<void(std::size_t)>& task) : count_(count), task_(task) {}

  void run() {
    // A fibre takes task after task, so another is needed only when all of them wait.
    while (has_work() && fibres_.size() < most_fibres) start(fibres_.emplace_back());
    for (drop_finished(); !fibres_.empty(); drop_finished()) answer(*fibres_.front().request.function);
    if (error_) std::rethrow_exception(error_);
  }

  void wait_for(const Request& request) {
    Fibre& fibre = *current_;
    fibre.request = request;
    swapcontext(&fibre.context, &home_);
    if (fibre.refusal) std::rethrow_exception(std::exchange(fibre.refusal, nullptr));
  }

private:
  [[nodiscard]] bool has_work() const { return next_ < count_ && !error_; }
  void drop_finished() {
    fibres_.remove_if([](const Fibre& fibre) { return fibre.request.function == nullptr; });
  }

  void work() {
    while (has_work()) {
      const std::size_t own = next_++;
      try {
        task_(own);
      } catch (...) {
        if (!error_ || own < failed_) std::tie(error_, failed_) = std::pair(std::current_exception(), own);
      }
    }
  }

  void start(Fibre& fibre) {
    getcontext(&fibre.context);
    fibre.context.uc_stack.ss_sp = static_cast<char*>(fibre.memory) + guard_bytes;
    fibre.context.uc_stack.ss_size = stack_bytes;
    fibre.context.uc_link = &home_;
    makecontext(
        &fibre.context, [] { running->work(); }, 0);
    resume(fibre);
  }

  void resume(Fibre& fibre) {
    fibre.request = {};
    current_ = &fibre;
    running = this;
    swapcontext(&home_, &fibre.context);
    running = nullptr;
  }

  /// Calls the function once for all fibres that wait for it. They then go to the end of the queue.
  void answer(const Field::Batch& function) {
    const auto waits = [&](const Fibre& fibre) { return fibre.request.function == &function; };
    fibres_.sort([&](const Fibre& a, const Fibre& b) { return !waits(a) && waits(b); });
    const auto first = std::ranges::find_if(fibres_, waits);
    std::vector<double> x;
    std::vector<double> y;
    std::vector<double> values;
    std::exception_ptr refusal;
    try {
      for (auto fibre = first; fibre != fibres_.end(); ++fibre) {
        x.insert(x.end(), fibre->request.x.begin(), fibre->request.x.end());
        y.insert(y.end(), fibre->request.y.begin(), fibre->request.y.end());
      }
      values.resize(x.size());
      function(x, y, values);
    } catch (...) {
      refusal = std::current_exception();
    }
    std::size_t taken = 0;
    for (auto fibre = first; fibre != fibres_.end(); ++fibre) {
      const std::span<double> own = fibre->request.values;
      if (!refusal) std::copy_n(values.data() + taken, own.size(), own.begin());
      taken += own.size();
      fibre->refusal = refusal;
      resume(*fibre);
    }
  }

  std::size_t count_;
  const std::function<void(std::size_t)>& task_;
  std::size_t next_ = 0;
  /// A list, since a context must not move.
  std::list<Fibre> fibres_;
  Fibre* current_ = nullptr;
  ucontext_t home_{};
  std::exception_ptr error_;
  std::size_t failed_ = 0;
};

}  // namespace

void in_lockstep(std::size_t count, const std::function<void(std::size_t)>& task) {
  if (count > 1 && gathered_functions > 0 && Scheduler::running == nullptr)
    return Scheduler(count, task).run();
  for (std::size_t n = 0; n < count; ++n) task(n);
}

Field::Batch gathered(Field::Batch function) {
  return [own = std::make_shared<const Gathered>(std::move(function))](auto x, auto y, auto values) {
    if (Scheduler::running == nullptr) return own->function(x, y, values);
    Scheduler::running->wait_for({&own->function, x, y, values});
  };
}

}  // namespace ellix::detail
