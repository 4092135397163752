#include "probe/input/file/inspect.hpp"

#include "probe/input/file/file_reader.hpp"

namespace flowcensus::input {

capture_info inspect(const std::string& path) {
    if (!stored_size(path)) {
        return {.stream = true};
    }
    file_reader reader(path, file_reader::extent::start);
    while (!reader.read_header()) {
    }
    if (reader.info().format == container::pcapng) {
        try {
            for (packet::burst frames; frames.size == 0 && reader.receive(frames);) {
            }
        } catch (const std::runtime_error&) {
            // Damage is for the reading to report, in its place among the packets.
        }
    }
    return reader.info();
}

}  // namespace flowcensus::input
