sources = files(
)
uses = ['capture', 'table', 'config', 'dpdk', 'export']
external = [json, spdlog]
