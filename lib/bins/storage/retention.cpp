#include "bins/storage/retention.hpp"

#include <spdlog/spdlog.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <tuple>
#include <utility>

#include "base/text/text_file.hpp"

namespace flowcensus::bins {
namespace {

/// Between scans the list is kept in memory. A scan finds the bins of another run with this name, and removals by hand.
constexpr std::chrono::minutes rescan_interval{10};

std::optional<struct stat> regular_file_status(const std::filesystem::path& path) {
    struct stat status {};
    return lstat(path.c_str(), &status) == 0 && S_ISREG(status.st_mode) ? std::optional(status) : std::nullopt;
}

}  // namespace

retention::retention(storage_options options, std::string_view probe)
    : options_(std::move(options)), safe_name_(file_safe_name(probe)) {}

std::size_t retention::after_writing(const stored_bin& newest, clock::time_point now) {
    if (!limited()) {
        return 0;
    }
    if (rescan_if_due(now)) {
        // The scan found it too, and after a step of the clock not necessarily last.
        std::erase_if(kept_, [&](const kept_bin& kept) { return kept.files.stem == newest.stem; });
        kept_bytes_ = 0;
        for (const kept_bin& kept : kept_) {
            kept_bytes_ += kept.files.bytes;
        }
    }
    kept_.push_back({newest, now});
    kept_bytes_ += newest.bytes;
    return remove_excess(now);
}

std::size_t retention::enforce(clock::time_point now) {
    if (!limited()) {
        return 0;
    }
    rescan_if_due(now);
    return remove_excess(now);
}

bool retention::limited() const {
    return options_.keep_age.count() > 0 || options_.keep_bytes > 0;
}

bool retention::rescan_if_due(clock::time_point now) {
    if (scanned_ && now >= *scanned_ && now - *scanned_ < rescan_interval) {
        return false;
    }
    scanned_ = now;
    kept_.clear();
    kept_bytes_ = 0;
    std::error_code error;
    for (std::filesystem::directory_iterator entry(options_.directory, error), end; !error && entry != end;
         entry.increment(error)) {
        const std::string name = entry->path().filename();
        const auto stem = own_stem(name, safe_name_, summary_suffix);
        const auto summary = stem ? regular_file_status(entry->path()) : std::nullopt;
        if (!summary) {
            continue;
        }
        const auto written = std::chrono::seconds(summary->st_mtim.tv_sec);
        kept_bin found{{std::string(*stem), static_cast<std::uint64_t>(summary->st_size)},
                       clock::time_point(written + std::chrono::nanoseconds(summary->st_mtim.tv_nsec))};
        for (const std::string_view suffix : row_file_suffixes()) {
            const auto flows = regular_file_status(options_.directory / (found.files.stem + std::string(suffix)));
            found.files.bytes += flows ? flows->st_size : 0;
        }
        kept_bytes_ += found.files.bytes;
        kept_.push_back(std::move(found));
    }
    // A replay writes many bins within one tick of the file system's clock; their stems sort by time.
    std::sort(kept_.begin(), kept_.end(), [](const kept_bin& a, const kept_bin& b) {
        return std::tie(a.written, a.files.stem) < std::tie(b.written, b.files.stem);
    });
    return true;
}

std::size_t retention::remove_excess(clock::time_point now) {
    std::size_t removed = 0;
    while (kept_.size() > 1) {
        const kept_bin& oldest = kept_.front();
        const bool too_old = options_.keep_age.count() > 0 && now - oldest.written > options_.keep_age;
        if (!too_old && (options_.keep_bytes == 0 || kept_bytes_ <= options_.keep_bytes)) {
            break;
        }
        removed += remove_files(oldest.files.stem) ? 1 : 0;
        kept_bytes_ -= oldest.files.bytes;
        kept_.pop_front();
    }
    return removed;
}

bool retention::remove_files(const std::string& stem) {
    // Hiding the summary first takes the bin out of sight whole, and lets the next run finish a removal that a crash
    // cuts short.
    const std::string summary = stem + std::string(summary_suffix);
    const std::filesystem::path hidden = options_.directory / temporary_name(summary);
    const std::filesystem::path visible = options_.directory / summary;
    if (std::rename(visible.c_str(), hidden.c_str()) != 0 && unlink(visible.c_str()) != 0 && errno != ENOENT) {
        const std::string cause = std::generic_category().message(errno);
        if (!std::exchange(warned_, true)) {
            spdlog::warn("retention cannot remove {}: {}", text::printable(visible.native()), cause);
        }
        return false;
    }
    for (const std::string_view suffix : row_file_suffixes()) {
        unlink((options_.directory / (stem + std::string(suffix))).c_str());
    }
    unlink(hidden.c_str());
    return true;
}

}  // namespace flowcensus::bins
