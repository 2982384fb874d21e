/// ellix's stages and events in PETSc's -log_view. Each object marks the scope that it lives in.
#pragma once

#include <petsclog.h>

namespace ellix::detail {

/// Only the outermost stage counts, so the solves that a check makes belong to the check.
class LogStage {
public:
  /// `name` is a literal. The time that the scope takes is added to `seconds`.
  LogStage(const char* name, double* seconds);
  LogStage(const LogStage&) = delete;
  LogStage& operator=(const LogStage&) = delete;
  ~LogStage();

private:
  double* seconds_;
};

class LogEvent {
public:
  /// `name` is a literal, and `flops` is what the scope takes on this rank.
  explicit LogEvent(const char* name, double flops = 0);
  LogEvent(const LogEvent&) = delete;
  LogEvent& operator=(const LogEvent&) = delete;
  ~LogEvent();

private:
  PetscLogEvent event_ = 0;
};

}  // namespace ellix::detail
