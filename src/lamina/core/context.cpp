#include "lamina/core/context.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <mutex>

#include "kernels/backend.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/cpu/threads.hpp"
#include "lamina/core/error.hpp"
#include "lamina/core/host_memory.hpp"
#include "lamina/core/limits.hpp"

namespace lamina {
namespace {

thread_local int open_stages = 0;

double now() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

std::shared_ptr<const kernels::Backend> make_backend(const ContextOptions& options) {
  if (options.backend == BackendKind::cuda || options.backend == BackendKind::kokkos) {
    throw InputError(fmt::format("the {} back end is not built into this lamina; use cpu",
                                 options.backend == BackendKind::cuda ? "cuda" : "kokkos"));
  }
  return kernels::make_cpu_backend(options.threads);
}

}  // namespace

struct Context::State {
  ContextOptions options;
  std::shared_ptr<const kernels::Backend> backend;
  Index memory_limit = 0;
  std::mutex mutex;
  std::vector<std::pair<std::string, double>> seconds;
};

Context::Context() : Context(ContextOptions{}) {}

Context::Context(ContextOptions options) : Context(std::move(options), nullptr) {}

Context::Context(ContextOptions options, std::shared_ptr<const kernels::Backend> backend)
    : state_(std::make_shared<State>()) {
  if (options.threads < 0 || options.threads > limits::threads) {
    throw InputError(
        fmt::format("{} threads were asked for; give 1 to {}", options.threads, limits::threads));
  }
  if (options.threads == 0) options.threads = kernels::default_threads();
  state_->backend = backend ? std::move(backend) : make_backend(options);
  const Index machine = host_memory_limit();
  state_->memory_limit = options.memory > 0 ? std::min(options.memory, machine) : machine;
  state_->options = std::move(options);
}

const kernels::Backend& Context::backend() const {
  return *state_->backend;
}
std::string Context::backend_name() const {
  return state_->backend->name();
}
int Context::threads() const {
  return state_->options.threads;
}
Index Context::memory_limit() const {
  return state_->memory_limit;
}

void Context::require_memory(double bytes, std::string_view what, std::string_view remedy) const {
  const double need = bytes + static_cast<double>(resident_bytes());
  if (need > static_cast<double>(memory_limit())) {
    throw LimitError(fmt::format("{} needs about {} of memory, and the limit is {}; {}", what,
                                 format_bytes(need), format_bytes(static_cast<double>(memory_limit())),
                                 remedy));
  }
}

void Context::parallel_for(Index count, const std::function<void(Index)>& body) const {
  kernels::parallel_for(threads(), count, body);
}

std::vector<std::pair<std::string, double>> Context::seconds() const {
  const std::lock_guard lock(state_->mutex);
  return state_->seconds;
}

Stage::Stage(Context context, std::string name)
    : context_(std::move(context)),
      name_(std::move(name)),
      start_(now()),
      outermost_(open_stages == 0 && !kernels::in_parallel()) {
  if (outermost_) {
    auto& state = *context_.state_;
    const std::lock_guard lock(state.mutex);
    if (std::ranges::none_of(state.seconds, [&](const auto& entry) { return entry.first == name_; })) {
      state.seconds.emplace_back(name_, 0.0);
    }
  }
  report(0.0);
  ++open_stages;
}

Stage::~Stage() {
  --open_stages;
  if (!outermost_) return;
  auto& state = *context_.state_;
  const std::lock_guard lock(state.mutex);
  for (auto& [name, seconds] : state.seconds) {
    if (name == name_) seconds += now() - start_;
  }
}

void Stage::report(double done) const {
  const Progress& progress = context_.state_->options.progress;
  if (outermost_ && progress) progress(name_, done);
}

}  // namespace lamina
