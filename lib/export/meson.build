sources = files(
)
uses = ['text', 'records', 'stats']
external = [spdlog]
