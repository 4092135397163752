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

vector_classifier* vector_classifier_for(vector_level width) {
    constexpr std::array<vector_classifier*, 3> functions{nullptr, classify_avx2, classify_avx512};
    return functions[static_cast<std::size_t>(width)];
}

}  // namespace flowcensus::sampling
