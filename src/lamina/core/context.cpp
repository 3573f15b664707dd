#include "lamina/core/context.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <mutex>

#include "kernels/cpu/threads.hpp"
#include "lamina/core/backend_choice.hpp"
#include "lamina/core/error.hpp"
#include "lamina/core/host_memory.hpp"
#include "lamina/core/limits.hpp"
#include "lamina/core/ranks.hpp"

namespace lamina {
namespace {

thread_local int open_stages = 0;

double now() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

}  // namespace

struct Context::State {
  ContextOptions options;
  /// Under `automatic`: what has not been tried yet, and what came of it.
  std::vector<kernels::BackendMaker> untried;
  std::shared_ptr<const kernels::Backend> gpu;
  bool gpu_used = false;
  std::vector<std::string> warnings;
  Index memory_limit = 0;
  std::mutex mutex;
  std::vector<std::pair<std::string, double>> seconds;
};

Context::Context() : Context(ContextOptions{}) {}

Context::Context(ContextOptions options) : Context(std::move(options), nullptr) {}

Context::Context(ContextOptions options, std::shared_ptr<const kernels::Backend> backend)
    : state_(std::make_shared<State>()),
      ranks_(std::move(options.ranks)),
      journal_(std::move(options.journal)) {
  if (options.threads < 0 || options.threads > limits::threads) {
    throw InputError(
        fmt::format("{} threads were asked for; give 1 to {}", options.threads, limits::threads));
  }
  if (options.threads == 0) options.threads = kernels::default_threads();
  NodeShare& node = options.node;
  if (ranks_ && node.tasks == 1) node = {ranks_->place_on_node(), ranks_->ranks_on_node(), node.gpus};
  if (!backend && options.backend == BackendKind::automatic) state_->untried = kernels::backend_makers(node);
  backend_ = backend ? std::move(backend) : named_backend(options.backend, options.threads, node);
  const Index machine = host_memory_limit(options.threads);
  state_->memory_limit = options.memory > 0 ? std::min(options.memory, machine) : machine;
  state_->options = std::move(options);
}

Context::Context(ContextOptions options, std::vector<kernels::BackendMaker> makers)
    : Context(std::move(options)) {
  if (!state_->untried.empty()) state_->untried = std::move(makers);
}

std::string Context::backend_name() const {
  const std::lock_guard lock(state_->mutex);
  return (state_->gpu_used ? state_->gpu : backend_)->name();
}

Context Context::suited_to(double core_seconds, std::string_view what,
                           const std::function<double(const kernels::Backend&)>& device_bytes) const {
  const auto shortage = [&](const kernels::Backend& backend) {
    double need = 0;
    try {
      if (!backend.memory()->is_host()) need = device_bytes(backend);
    } catch (const LimitError& error) {
      if (&backend == backend_.get()) throw;
      return std::string(error.what());
    }
    const auto free = static_cast<double>(backend.memory()->available());
    return need <= free ? std::string()
                        : fmt::format("{} needs about {} on the GPU, which has {} free", what,
                                      format_bytes(need), format_bytes(free));
  };
  if (const std::string cause = shortage(*backend_); !cause.empty()) {
    throw LimitError(cause + "; use a coarser grid, a larger GPU or the cpu back end");
  }
  // Starting a device and loading its libraries is taken to cost half a second.
  constexpr double repaying_seconds = 0.5;
  if (!backend_->memory()->is_host() || core_seconds < repaying_seconds * threads()) return *this;

  const std::lock_guard lock(state_->mutex);
  if (!state_->untried.empty())
    state_->gpu = trusted_gpu(std::exchange(state_->untried, {}), threads(), state_->warnings);
  if (!state_->gpu) return *this;
  if (const std::string cause = shortage(*state_->gpu); !cause.empty()) {
    state_->warnings.push_back(cause + ", so it runs on the CPU");
    return *this;
  }
  Context on_gpu = *this;
  on_gpu.backend_ = state_->gpu;
  state_->gpu_used = true;
  return on_gpu;
}

Index Context::batch_size(Index wanted, Index bytes) const {
  return std::clamp<Index>(backend_->memory()->available() / 2 / bytes, 1, wanted);
}

std::vector<std::string> Context::warnings() const {
  const std::lock_guard lock(state_->mutex);
  return state_->warnings;
}

Context Context::alone() const {
  Context copy = divided(Division::none);
  copy.ranks_ = nullptr;
  copy.journal_ = nullptr;
  return copy;
}

Context Context::divided(Division division) const {
  if (division != Division::none && (!ranks_ || ranks_->size() < 2))
    throw InputError("only several ranks can divide a problem");
  Context copy = *this;
  copy.division_ = division;
  return copy;
}

void Context::announce(const std::string& warning) const {
  if (state_->options.on_warning) state_->options.on_warning(warning);
}

int Context::threads() const {
  return state_->options.threads;
}
Index Context::memory_limit() const {
  return state_->memory_limit;
}

void Context::require_memory(double bytes, std::string_view what, std::string_view remedy) const {
  if (bytes + static_cast<double>(peak_resident_bytes()) <= static_cast<double>(memory_limit())) return;
  const double need = bytes + static_cast<double>(resident_bytes());
  if (memory_limit() == 0) {
    throw LimitError(
        fmt::format("the address-space limit leaves no memory, as each thread needs {} of it; raise ulimit "
                    "-v, or use fewer threads",
                    format_bytes(static_cast<double>(address_space_per_thread))));
  }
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
