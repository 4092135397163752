#include "probe/sampling/vector_path.hpp"

namespace flowcensus::sampling {

std::vector<vector_level> supported_vector_levels() {
    std::vector<vector_level> supported{vector_level::plain};
    if (__builtin_cpu_supports("avx2")) {
        supported.push_back(vector_level::avx2);
    }
    if (__builtin_cpu_supports("avx512f")) {
        supported.push_back(vector_level::avx512);
    }
    return supported;
}

screen_function* screen_for(vector_level width) {
    constexpr std::array<screen_function*, 3> functions{nullptr, screen_avx2, screen_avx512};
    return functions[static_cast<std::size_t>(width)];
}

}  // namespace flowcensus::sampling
