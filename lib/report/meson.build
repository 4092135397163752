sources = files(
)
uses = ['text', 'records', 'stats']
external = [json]
