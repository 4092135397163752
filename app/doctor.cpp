#include "probe/host/doctor.hpp"

#include <iostream>

#include "commands.hpp"
#include "probe/config/load.hpp"

namespace flowcensus::app {

int doctor_command(const arguments& args) {
    const help_text help{
        "doctor [-c FILE] [--interface NAME] [--set KEY=VALUE]...",
        "Checks hugepages, the IOMMU, driver binding, CPU isolation and permissions, and gives the command that mends\n"
        "each. For a kernel interface it checks the link, offloads and MTU instead, down to the devices below it.\n"
        "It changes nothing. The status is 1 if the input that is named cannot be captured.",
        "  flowcensus doctor\n"
        "  flowcensus doctor --interface eth1\n"
        "  flowcensus doctor -c /etc/flowcensus/flowcensus.yaml\n"};
    po::options_description options;
    auto add = options.add_options();
    add("config,c", po::value<std::string>()->value_name("FILE"), "check what this configuration needs");
    add("interface", po::value<std::string>()->value_name("NAME"), "check this kernel interface");
    add("set", po::value<std::vector<std::string>>()->value_name("KEY=VALUE"), "override a setting");
    const auto given = read_options(args, help, options);
    if (!given) {
        return exit_done;
    }
    const config::settings settings =
        config::load(given->word("config"), given->words("set"), {.interface = given->word("interface")});
    const std::vector<host::finding> findings = host::examine(host::machine_info{}, settings);
    std::cout << host::render_findings(findings);
    return host::has_problem(findings) ? exit_failed : exit_done;
}

}  // namespace flowcensus::app
