#pragma once

// The names under which programs written for version 0.1 know these.

#include "lamina/core/messages.hpp"

namespace lamina::io {

using lamina::count_of;
using lamina::in_quotes;
using lamina::list_names;
using lamina::Warnings;

}  // namespace lamina::io
