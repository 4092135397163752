#include "probe/pipeline/offline.hpp"

#include "probe/pipeline/assembly.hpp"

namespace flowcensus::pipeline {

std::vector<bins::bin> measure(const config::settings& settings, input::source& packets) {
    std::vector<bins::bin> bins;
    exporting::gathering_sink sink(true,
                                   [&](const std::shared_ptr<bins::bin>& bin) { bins.push_back(std::move(*bin)); });

    // With one thread, a long ring would only push the samples out of the cache.
    config::settings on_one_thread = settings;
    on_one_thread.runtime.ring_size = std::min(settings.runtime.ring_size, 2048U);
    assembly parts(on_one_thread, pacing::replay(), 1);
    parts.connect({{&packets}}, {&sink});

    const std::vector<stage*> stages = parts.stages();
    while (!stages.back()->finished()) {
        for (stage* next : stages) {
            while (next->poll() != 0) {
            }
        }
    }
    return bins;
}

}  // namespace flowcensus::pipeline
