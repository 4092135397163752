sources = files(
)
uses = ['text', 'capture', 'config']
external = [dpdk, spdlog]
