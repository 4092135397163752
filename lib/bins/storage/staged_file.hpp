#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

#include "base/posix/descriptor.hpp"

namespace flowcensus::bins {

/// Throws std::system_error: "cannot ACTION PATH: CAUSE".
[[noreturn]] void throw_file_error(int error, std::string_view action, const std::filesystem::path& path);

/// A file that is written under a hidden name, and removed again, under either name, unless keep() is called.
/// It is locked for as long as it is open. The lock dies with the process, which is how a later run tells what a
/// crash left behind from a neighbour's work in progress.
class staged_file {
public:
    /// Without a `mode`, the umask decides.
    staged_file(const std::filesystem::path& directory, const std::string& name, std::optional<unsigned> mode);
    ~staged_file();

    void write(std::string_view bytes);

    /// Sends what is written on its way to the disk, without waiting for it.
    void start_sync();
    void sync();

    /// Gives the file its real name, which must be free.
    void publish();
    void keep() { kept_ = true; }

    [[nodiscard]] std::uint64_t size() const { return size_; }

private:
    std::filesystem::path hidden_;
    std::filesystem::path visible_;
    posix::descriptor file_;
    std::uint64_t size_ = 0;
    std::uint64_t sent_ = 0;  ///< Bytes that start_sync() has covered.
    bool published_ = false;
    bool kept_ = false;
};

/// Makes the renames in `directory` survive a loss of power.
void sync_directory(const std::filesystem::path& directory);

}  // namespace flowcensus::bins
