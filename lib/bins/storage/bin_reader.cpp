#include "bins/storage/bin_reader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cerrno>
#include <charconv>
#include <cstdio>
#include <future>
#include <map>
#include <memory>
#include <set>
#include <span>
#include <system_error>
#include <tuple>

#include "base/text/text_file.hpp"
#include "base/text/words.hpp"
#include "bins/json/bin_json.hpp"
#include "bins/storage/bin_name.hpp"
#include "bins/storage/probe_presence.hpp"
#include "bins/storage/run_overlaps.hpp"

namespace flowcensus::bins {
namespace {

/// Files named in each kind of warning. The rest are counted.
constexpr std::uint64_t most_named_files = 50;

std::string shown_path(const std::string& path) {
    return text::printable(path);
}

/// At most `limit` bytes from the start of a summary.
std::string read_summary_bytes(const std::string& path, std::uintmax_t limit) {
    // This also refuses a FIFO or a device, which could block or never end.
    std::error_code error;
    const std::uintmax_t size = std::filesystem::file_size(path, error);
    if (error) {
        throw unreadable_bin(error == std::errc::not_supported ? "it is not a regular file" : error.message());
    }
    if (size > max_summary_bytes) {
        throw unreadable_bin(fmt::format("damaged: it is larger than the limit of {} MiB", max_summary_bytes >> 20U));
    }
    const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(std::fopen(path.c_str(), "rb"), std::fclose);
    const std::size_t wanted = std::min(size, limit);
    std::string bytes;
    // JSON holds no zero byte, so a sparse or binary file is given up after one block.
    for (bool more = file != nullptr; more;) {
        constexpr std::size_t block = 1U << 20U;
        const std::size_t had = bytes.size();
        bytes.resize(std::min(wanted, had + block));
        bytes.resize(had + std::fread(bytes.data() + had, 1, bytes.size() - had, file.get()));
        more = bytes.size() == had + block && bytes.find('\0', had) == std::string::npos;
    }
    if (!file || std::ferror(file.get()) != 0) {
        throw unreadable_bin(std::generic_category().message(errno));
    }
    return bytes;
}

/// A summary's place among the others.
struct summary_file {
    std::string name;
    std::string run;
    std::int64_t start = 0;
    std::uint64_t sequence = 0;
    std::int64_t turn = 0;    ///< The highest is read first.
    bool lends_only = false;  ///< It is being read ahead of its start, for its revisions.
};

/// Reads the place without parsing all the file. It only orders the files, so a damaged one may give anything.
summary_file peek(const std::string& path) {
    summary_file file{path};
    std::string text;
    try {
        text = read_summary_bytes(path, 2048);
        if (text.find("\"start\":") > 2000) {
            text = read_summary_bytes(path, max_summary_bytes);
        }
    } catch (const unreadable_bin&) {
        return file;  // It is reported when its turn comes.
    }
    const auto value_of = [&](std::string_view key) {
        const std::size_t at = text.find(key);
        const std::string_view rest = at == std::string::npos ? "" : std::string_view(text).substr(at + key.size(), 40);
        return text::trim(rest.substr(0, rest.find(',')));
    };
    const auto read_number = [](std::string_view digits, auto& into) {
        std::from_chars(digits.data(), digits.data() + digits.size(), into);
    };
    file.run = value_of("\"run\":");
    read_number(value_of("\"start\":"), file.start);
    read_number(value_of("\"sequence\":"), file.sequence);
    file.turn = file.start;
    return file;
}

/// Newest first. A bin that starts before an earlier bin of its run is listed again, ahead of that one.
void put_in_order(std::vector<summary_file>& files) {
    std::ranges::sort(files, {}, [](const summary_file& file) { return std::tie(file.run, file.sequence); });
    std::vector<summary_file> again;
    std::int64_t latest = 0;
    for (std::size_t i = 0; i < files.size(); ++i) {
        latest = i != 0 && files[i].run == files[i - 1].run ? std::max(latest, files[i].start) : files[i].start;
        if (latest > files[i].start) {
            again.push_back(files[i]);
            again.back().turn = latest;
            again.back().lends_only = true;
        }
    }
    files.insert(files.end(), again.begin(), again.end());
    std::ranges::sort(files, [](const summary_file& a, const summary_file& b) {
        return std::tie(b.turn, b.sequence, a.name) < std::tie(a.turn, a.sequence, b.name);
    });
}

struct parsed_file {
    std::optional<bin_summary> summary;
    std::string why_not;
};

/// Parses files from the front until they fill a batch, which is worth a thread and small beside the pooled rows.
std::vector<parsed_file> parse_batch(std::span<const summary_file> files) {
    constexpr std::size_t most_files = 64;
    constexpr std::size_t enough_bytes = 1U << 20U;
    std::vector<parsed_file> batch;
    for (std::size_t bytes = 0; batch.size() < std::min(files.size(), most_files) && bytes < enough_bytes;) {
        const std::string& name = files[batch.size()].name;
        try {
            const std::string text = read_summary_bytes(name, max_summary_bytes);
            bytes += text.size();
            batch.push_back({parse_summary(text), {}});
        } catch (const unreadable_bin& error) {
            batch.push_back({std::nullopt, error.what()});
        }
    }
    return batch;
}

class summary_walk {
public:
    summary_walk(const bin_filter& filter, const std::function<void(const read_bin&)>& use)
        : filter_(filter), use_(use) {}

    void find(const std::filesystem::path& path) {
        std::error_code error;
        const auto status = std::filesystem::status(path, error);
        if (error) {
            throw std::runtime_error(fmt::format("cannot read {}: {}", shown_path(path), error.message()));
        }
        if (std::filesystem::is_directory(status)) {
            search(path);
            return;
        }
        std::string name = path;
        for (const std::string_view suffix : row_file_suffixes()) {
            if (name.ends_with(suffix)) {
                name.replace(name.size() - suffix.size(), suffix.size(), summary_suffix);
                beside_flows_.insert(name);
                return;
            }
        }
        files_.push_back(peek(name));
    }

    read_report read() {
        // DIR/* names both files of each bin, which is no duplicate.
        for (const summary_file& file : files_) {
            beside_flows_.erase(file.name);
        }
        for (const std::string& name : beside_flows_) {
            files_.push_back(peek(name));
        }
        put_in_order(files_);
        // Another thread parses the next files while these are used. Where a limit forbids one, this one does.
        const auto parse_from = [&](std::size_t first) {
            return std::async(std::launch::async | std::launch::deferred, parse_batch,
                              std::span(files_).subspan(first));
        };
        auto ahead = parse_from(0);
        for (std::size_t next = 0; next < files_.size();) {
            const std::vector<parsed_file> batch = ahead.get();
            ahead = parse_from(next + batch.size());
            for (const parsed_file& parsed : batch) {
                const summary_file& file = files_[next++];
                if (parsed.summary) {
                    take(*parsed.summary, file);
                } else if (!file.lends_only) {
                    note(report_.unreadable, fmt::format("left out {}: {}", shown_path(file.name), parsed.why_not));
                }
            }
        }
        note_rest(report_.unreadable, "damaged or newer");
        note_rest(report_.duplicated, "duplicated");
        overlaps_.warn(report_.warnings);
        return report_;
    }

    [[nodiscard]] std::string probes_seen() const {
        std::string list;
        for (const std::string& probe : probes_) {
            list += (list.empty() ? "" : ", ") + text::in_quotes(probe);
        }
        return list;
    }

private:
    void search(const std::filesystem::path& directory) {
        std::error_code error;
        for (std::filesystem::directory_iterator entry(directory, error), end; !error && entry != end;
             entry.increment(error)) {
            const std::string name = entry->path().filename();
            std::error_code ignored;
            if (name.starts_with('.')) {
                continue;  // A file that is still being written, or a snapshot of the directory.
            }
            if (name.ends_with(summary_suffix)) {
                files_.push_back(peek(entry->path()));
            } else if (entry->is_directory(ignored) && name != "lost+found" &&
                       searched_.insert(std::filesystem::canonical(entry->path(), ignored)).second) {
                search(entry->path());
            }
        }
        if (error) {
            note(report_.unreadable, fmt::format("left out {}: {}", shown_path(directory), error.message()));
        }
    }

    void take(const bin_summary& bin, const summary_file& file) {
        const bin_header& header = bin.header;
        if (probes_.size() < most_named_files) {
            probes_.insert(header.probe);
        }
        const auto& probes = filter_.probes;
        const bool its_probe = probes.empty() || std::ranges::find(probes, header.probe) != probes.end();
        const bool chosen = its_probe && filter_.covers(header.start) && !file.lends_only;
        report_.filtered += chosen || file.lends_only ? 0 : 1;
        if (!its_probe) {
            return;
        }
        const auto [first, fresh] =
            taken_.try_emplace({header.start, header.sequence, header.run, header.probe, chosen}, &file.name);
        if (fresh) {
            if (chosen) {
                overlaps_.add(header, file.name);
                ++report_.used;
            }
            use_({bin, file.name, chosen, !chosen && file.turn < filter_.from.value_or(INT64_MIN)});
        } else if (chosen) {
            note(report_.duplicated, fmt::format("left out {}: it is a duplicate of {}", shown_path(file.name),
                                                 shown_path(*first->second)));
        }
    }

    void note(std::uint64_t& count, std::string warning) {
        if (++count <= most_named_files) {
            report_.warnings.push_back(std::move(warning));
        }
    }

    void note_rest(std::uint64_t count, std::string_view kind) {
        if (count > most_named_files) {
            report_.warnings.push_back(fmt::format("left out {} more {} bins", count - most_named_files, kind));
        }
    }

    const bin_filter& filter_;
    const std::function<void(const read_bin&)>& use_;
    std::vector<summary_file> files_;
    std::set<std::string> beside_flows_;
    std::set<std::filesystem::path> searched_;  ///< Links can form a loop.
    std::set<std::string> probes_;
    std::map<std::tuple<std::int64_t, std::uint64_t, std::string, std::string, bool>, const std::string*> taken_;
    run_overlaps overlaps_;
    read_report report_;
};

}  // namespace

read_report read_bins(const std::vector<std::filesystem::path>& paths, const bin_filter& filter,
                      const std::function<void(const read_bin&)>& use) {
    summary_walk walk(filter, use);
    for (const std::filesystem::path& path : paths) {
        walk.find(path);
    }
    read_report report = walk.read();
    if (report.used != 0) {
        return report;
    }
    std::string why = "no bin can be used";
    if (report.filtered != 0) {
        why = fmt::format("none of the {} bins is in the chosen time and probes; their probes are {}", report.filtered,
                          walk.probes_seen());
    } else if (report.unreadable == 0) {
        why = fmt::format("found no bins (*{}) in {}; \"flowcensus run --out DIR\" writes them", summary_suffix,
                          paths.size() == 1 ? shown_path(paths.front()) : "those directories");
        for (const std::filesystem::path& path : paths) {
            why = running_probe(path).value_or(why);
        }
    }
    for (const std::string& warning : report.warnings) {
        why += "\n  " + warning;
    }
    throw std::runtime_error(why);
}

}  // namespace flowcensus::bins
