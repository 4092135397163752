#include "probe/input/dpdk/eal.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_launch.h>
#include <rte_lcore.h>
#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <future>
#include <optional>
#include <thread>

#include "base/posix/affinity.hpp"
#include "base/posix/descriptor.hpp"
#include "base/text/text_file.hpp"
#include "base/text/usage_error.hpp"
#include "probe/host/checks.hpp"
#include "probe/input/dpdk/eal_arguments.hpp"
#include "probe/input/dpdk/log.hpp"

namespace flowcensus::dpdk {
namespace {

/// EAL prints its usage on standard output, which is for results.
class muted_stdout {
public:
    muted_stdout() : saved_(dup(STDOUT_FILENO)) {
        std::fflush(stdout);
        const posix::descriptor nowhere(open("/dev/null", O_WRONLY | O_CLOEXEC));
        dup2(nowhere.get(), STDOUT_FILENO);
    }
    muted_stdout(const muted_stdout&) = delete;
    muted_stdout& operator=(const muted_stdout&) = delete;
    ~muted_stdout() {
        std::fflush(stdout);
        dup2(saved_.get(), STDOUT_FILENO);
    }

private:
    posix::descriptor saved_;
};

/// EAL keeps pointers into `words`, and reorders `argv`.
void start_eal(eal_arguments& chosen, std::vector<char*>& argv, bool user_gave_arguments) {
    static std::string program = "flowcensus";
    argv.push_back(program.data());
    for (std::string& word : chosen.words) {
        argv.push_back(word.data());
    }
    const int count = static_cast<int>(argv.size());
    argv.push_back(nullptr);

    route_dpdk_log(chosen.user_output);
    const held_log log;
    std::optional<muted_stdout> mute;
    if (!chosen.user_output) {
        mute.emplace();
    }
    const int used = rte_eal_init(count, argv.data());
    const int cause = rte_errno;
    const std::string line = text::printable(fmt::format("{}", fmt::join(chosen.words, " ")));
    if (used >= 0 && used != count - 1) {
        throw text::usage_error(fmt::format("\"{}\" is not an EAL option; flowcensus's own options go before the --",
                                            text::printable(argv[used + 1])));
    }
    if (used < 0 && cause == EINVAL && user_gave_arguments) {
        throw text::usage_error(
            fmt::format("DPDK refuses the EAL arguments \"{}\"; mend or remove those after --{}", line, log.lines()));
    }
    if (used < 0) {
        throw std::runtime_error(
            fmt::format("DPDK cannot start with \"{}\"; \"flowcensus doctor\" checks this machine, and "
                        "\"-- --log-level=debug\" shows each step{}{}",
                        line, cause == ENOMEM ? ". It is short of memory: lower input.mbufs" : "", log.lines()));
    }
}

struct worker_slot {
    unsigned lcore = 0;
    std::packaged_task<void()> job;
    std::future<void> done;
    std::thread stand_in;  ///< Runs the job when the user's arguments leave only the main lcore.
};

void run_in_place_of_lcore(worker_slot& slot) {
    const rte_cpuset_t cpus = rte_lcore_cpuset(slot.lcore);
    sched_setaffinity(0, sizeof cpus, &cpus);
    slot.job();
}

}  // namespace

struct eal::state {
    eal_arguments arguments;
    std::vector<char*> argv;
    std::vector<worker_slot> workers;

    /// Sleeps on the futures, because rte_eal_wait_lcore() would spin on a CPU that a job may need.
    void join_all() {
        for (worker_slot& slot : workers) {
            if (slot.stand_in.joinable()) {
                slot.stand_in.join();
            } else if (slot.done.valid()) {
                slot.done.wait();
                while (rte_eal_get_lcore_state(slot.lcore) != WAIT) {
                    std::this_thread::yield();
                }
            }
        }
    }
};

eal::eal(const config::settings& settings, const std::vector<unsigned>& worker_cpus,
         const std::vector<std::string>& user_args)
    : state_(std::make_unique<state>()) {
    if (worker_cpus.size() >= RTE_MAX_LCORE) {
        throw text::usage_error(fmt::format("{} lcores are needed and DPDK allows {}; lower input.rx_queues",
                                            worker_cpus.size() + 1, RTE_MAX_LCORE));
    }
    cpu_set_t affinity;
    sched_getaffinity(0, sizeof affinity, &affinity);
    state_->arguments = choose_eal_arguments(settings.input, posix::members_of(affinity), worker_cpus, user_args);
    host::require(host::check_ports(host::machine_info{}, settings.input, state_->arguments.hugepages));
    start_eal(state_->arguments, state_->argv, !user_args.empty());
    sched_setaffinity(0, sizeof affinity, &affinity);

    unsigned lcore = 0;
    RTE_LCORE_FOREACH_WORKER(lcore) {
        state_->workers.push_back({.lcore = lcore});
    }
    if (state_->workers.empty()) {
        state_->workers.push_back({.lcore = rte_get_main_lcore()});
    }
}

eal::~eal() {
    state_->join_all();
    const held_log unwanted;
    rte_eal_cleanup();
}

std::size_t eal::workers() const {
    return state_->workers.size();
}

unsigned eal::cpu_of(std::size_t worker) const {
    return posix::members_of(rte_lcore_cpuset(state_->workers.at(worker).lcore)).at(0);
}

void eal::launch(std::size_t worker, std::function<void()> job) {
    worker_slot& slot = state_->workers.at(worker);
    if (slot.done.valid()) {
        throw std::logic_error("an lcore was given a second job before wait()");
    }
    slot.job = std::packaged_task<void()>(std::move(job));
    slot.done = slot.job.get_future();
    if (slot.lcore == rte_get_main_lcore()) {
        slot.stand_in = std::thread(run_in_place_of_lcore, std::ref(slot));
        return;
    }
    const auto entry = [](void* argument) {
        // The lcore takes the job, so that it is done with the slot by the time that the future is ready.
        auto task = std::move(static_cast<worker_slot*>(argument)->job);
        task();
        return 0;
    };
    if (rte_eal_remote_launch(entry, &slot, slot.lcore) != 0) {
        slot.done = {};
        throw std::runtime_error(fmt::format("lcore {} does not take its job", slot.lcore));
    }
}

void eal::wait() {
    state_->join_all();
    std::vector<std::future<void>> ended;
    for (worker_slot& slot : state_->workers) {
        if (slot.done.valid()) {
            ended.push_back(std::move(slot.done));
        }
    }
    for (std::future<void>& job : ended) {
        job.get();
    }
}

}  // namespace flowcensus::dpdk
