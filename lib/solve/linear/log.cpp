#include "solve/linear/log.hpp"

#include <map>
#include <string_view>

#include "parallel/petsc.hpp"

namespace ellix::detail {
namespace {

/// What has been registered since PETSc started.
struct Registry {
  PetscClassId owner = 0;
  std::map<std::string_view, PetscLogStage> stages;
  std::map<std::string_view, PetscLogEvent> events;
};

Registry& registry() {
  // Never destroyed, since PETSc may be finalised after the static objects are.
  static Registry& known = *new Registry;
  if (known.owner == 0) {
    check(PetscClassIdRegister("ellix", &known.owner));
    check(PetscRegisterFinalize([] { return callback([] { known = {}; }); }));
  }
  return known;
}

int open_stages = 0;

}  // namespace

LogStage::LogStage(const char* name, double* seconds) : seconds_(seconds) {
  if (open_stages == 0) {
    const auto [stage, is_new] = registry().stages.try_emplace(name);
    if (is_new) check(PetscLogStageRegister(name, &stage->second));
    check(PetscLogStagePush(stage->second));
  }
  ++open_stages;
  *seconds_ -= MPI_Wtime();
}

LogStage::~LogStage() {
  *seconds_ += MPI_Wtime();
  if (--open_stages == 0) static_cast<void>(PetscLogStagePop());
}

LogEvent::LogEvent(const char* name, double flops) {
  const auto [event, is_new] = registry().events.try_emplace(name);
  if (is_new) check(PetscLogEventRegister(name, registry().owner, &event->second));
  event_ = event->second;
  check(PetscLogEventBegin(event_, nullptr, nullptr, nullptr, nullptr));
  check(PetscLogFlops(flops));
}

LogEvent::~LogEvent() { static_cast<void>(PetscLogEventEnd(event_, nullptr, nullptr, nullptr, nullptr)); }

}  // namespace ellix::detail
