sources = files(
)
uses = ['text', 'packet', 'sampling']
external = [json, spdlog, zstd]
